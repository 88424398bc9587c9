"""The rows of a feed's file, one at a time: a country's stop times do not fit in memory."""

import csv
import io
from collections.abc import Container, Iterator, Sequence
from typing import IO, NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.formats.gtfs.files import REQUIRED, FeedFiles

MAX_ROWS = 200_000_000
MAX_ROW_CHARACTERS = 100_000


class Record(NamedTuple):
    """`number` counts lines from the header as 1, and `text` is the row as it was written."""

    number: int
    cells: list[str]
    text: str


class Row(NamedTuple):
    file: str
    number: int
    cells: dict[str, str]

    def error(self, message: str) -> InputError:
        return row_error(self.file, self.number, message)


def row_error(file: str, number: int, message: str) -> InputError:
    return InputError(f"{file}, row {number}: {message}")


def rows(
    files: FeedFiles,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    only: Container[str] | None = None,
) -> Iterator[Row]:
    """The rows whose first required cell is in `only`. Absent optional cells are blank."""
    with files.open(name) as file:
        body = records(file, name)
        header = next((record for record in body if any(record.cells)), None)
        if header is None:
            if name in REQUIRED:
                raise InputError(f"{name} is empty; get the whole feed.")
            return
        columns = column_names(header)
        if missing := [column for column in required if column not in columns]:
            raise row_error(
                name,
                header.number,
                f"The header lacks {', '.join(missing)}; name the columns as GTFS does, with "
                "commas between them.",
            )
        places = {c: columns.index(c) for c in (*required, *optional) if c in columns}
        blanks = dict.fromkeys(optional, "")
        key, width = places[required[0]] if required else 0, len(columns)
        for number, cells, _ in body:
            cells += [""] * (width - len(cells))
            if (only is not None and cells[key].strip() not in only) or not "".join(cells).strip():
                continue
            if any(cell.strip() for cell in cells[width:]):
                raise row_error(
                    name,
                    number,
                    f"There are {len(cells)} cells under {width} columns; put text that has a "
                    "comma in double quotes.",
                )
            yield Row(name, number, blanks | {c: cells[at].strip() for c, at in places.items()})


def column_names(header: Record) -> list[str]:
    return [cell.strip().lower() for cell in header.cells]


def records(file: IO[bytes], name: str) -> Iterator[Record]:
    pending: list[str] = []
    number = 1

    def lines(text: IO[str]) -> Iterator[str]:
        while line := text.readline(MAX_ROW_CHARACTERS + 1):
            if len(line) > MAX_ROW_CHARACTERS:
                raise row_error(
                    name,
                    number,
                    f"The row is over {MAX_ROW_CHARACTERS:,} characters; check that the file is "
                    "a GTFS table.",
                )
            if not line.isascii() and not _was_utf8(line):
                raise row_error(name, number, "This is not UTF-8 text; save the file as UTF-8.")
            pending.append(line)
            yield line.removeprefix("\ufeff")

    with io.TextIOWrapper(file, "utf-8", "surrogateescape", newline="") as text:
        try:
            # Unless strict, one stray quote would silently swallow the rows after it.
            for cells in csv.reader(lines(text), skipinitialspace=True, strict=True):
                if number > MAX_ROWS:
                    raise InputError(
                        f"{name} has over {MAX_ROWS:,} rows; cut the feed to the agencies that "
                        "you need."
                    )
                yield Record(number, cells, "".join(pending))
                number += len(pending)
                pending.clear()
        except csv.Error as error:
            raise row_error(
                name,
                number,
                f"The quotes do not pair up ({error}); close each, and double those inside a cell.",
            ) from None


def _was_utf8(line: str) -> bool:
    try:
        line.encode()
    except UnicodeEncodeError:
        return False
    return True
