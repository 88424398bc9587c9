"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from coastpoint.domain.errors import InputError
from coastpoint.formats.tables.encodings import decoded
from coastpoint.formats.tables.sheet import MAX_ROWS, Sheet, filled_rows

MAX_LINES = 3 * MAX_ROWS  # Empty ones included.
MAX_LINE_CHARACTERS = 100_000
_SAMPLE_LINES = 200


def delimited_sheet(file: str, content: bytes, known_words: Sequence[str]) -> Sheet:
    text, notes = decoded(content, known_words)
    # Old programs end a file with Ctrl-Z, and loggers pad it with zeros.
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("This is neither text nor an xlsx workbook; save it as CSV or xlsx.")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"The file has over {MAX_LINES:,} lines; cut it to what you need.")
    declared = re.match(r'"?sep=(.)"?\s*$', text[:20].splitlines()[0] if text else "", re.I)
    delimiter = declared[1] if declared else _delimiter(text)
    rows = filled_rows(_records(text, delimiter))
    short = len(rows) > 1 and len(rows[-1].cells) < len(rows[-2].cells)
    unended = not text.endswith(("\n", "\r"))
    ending = [re.sub(r'"[^"]*"', "", line) for line in text[-2000:].splitlines()[-2:]]
    lacking = unended and short and ending[-1].count(delimiter) < ending[0].count(delimiter)
    return Sheet(file, None, rows[bool(declared) :], delimiter, notes, short and unended, lacking)


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text, newline=None), start=1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"Row {number} has over {MAX_LINE_CHARACTERS:,} characters; check that this is a "
                "table with a line for each row."
            )
        yield line


def _delimiter(text: str) -> str:
    """The mark that splits the most lines, allowing for commas in decimals and in titles."""
    filled = (line for line in _lines(text) if line.strip())
    lines = [re.sub(r'"[^"]*"', "", line).strip() for line in islice(filled, _SAMPLE_LINES)]
    split = {mark: [line for line in lines if mark in line] for mark in "\t;|,"}
    other = max("\t;|", key=lambda mark: (len(split[mark]), "".join(lines).count(mark)))
    share = len(split[other]) / max(len(split[","]), 1)
    splits_header = any(not re.search(r"\d", line) for line in split[other])
    splits_numbers = any(re.search(rf"\d *[{other}]|[{other}] *\d", line) for line in split[other])
    return other if share >= 1 or (share > 0.5 and splits_header and splits_numbers) else ","


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Spaces may follow a closing quote, so the reader cannot be strict; a last, empty line shows
    # whether a quote was left open instead.
    reader = csv.reader(_lines(text + "\n\n\n"), delimiter=delimiter, skipinitialspace=True)
    number = first = 1
    cells: list[str] = []
    try:
        for cells in reader:
            yield number, cells
            first, number = number, reader.line_num + 1
    except csv.Error:
        first, cells = number, [""]
    if cells:
        raise InputError(
            f"A quote opens in row {first} and never closes; close it, or check that the file is "
            "whole."
        )
