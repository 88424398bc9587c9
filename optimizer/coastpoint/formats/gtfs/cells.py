"""The kinds of value in a feed's cells."""

import datetime
import math
import re
from contextlib import suppress
from functools import lru_cache

from coastpoint.formats.gtfs.rows import Row

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def clock_time(row: Row, column: str) -> int:
    """Seconds from the start of the service day."""
    match = _CLOCK.fullmatch(row.cells[column])
    if match is None:
        raise row.error(f"{_is(row, column)}; write a time as HH:MM:SS, such as 25:10:00.")
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def clock_text(seconds: float) -> str:
    """As HH:MM:SS. The hours of a service day go on past 24."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def day_number(row: Row, column: str) -> int:
    """The date's ordinal."""
    text = row.cells[column].removesuffix(".0")
    if re.fullmatch(r"\d{8}|\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return datetime.date.fromisoformat(text).toordinal()
    raise row.error(f"{_is(row, column)}; write a date as YYYYMMDD.")


def whole_number(row: Row, column: str, least: int = 0) -> int:
    # Spreadsheets and data frames write 3 as 3.0.
    with suppress(ValueError):
        if (value := int(row.cells[column].removesuffix(".0"))) >= least:
            return value
    raise row.error(f"{_is(row, column)}; write a whole number of at least {least}.")


def number(row: Row, column: str) -> float:
    try:
        value = float(row.cells[column])
    except ValueError:
        value = math.nan
    if not abs(value) <= 1e12:
        raise row.error(f"{_is(row, column)}; write a plain number, such as -12.5.")
    return value


def choice(row: Row, column: str, meanings: dict[str, str]) -> str:
    if row.cells[column] not in meanings:
        options = " or ".join(f"{code} for {meaning}" for code, meaning in meanings.items())
        raise row.error(f"{_is(row, column)}; write {options}.")
    return row.cells[column]


def codes(row: Row, columns: tuple[str, str]) -> tuple[str, str]:
    """Those of two optional columns, for boarding and for alighting."""
    return _plain_codes(row.cells[columns[0]], row.cells[columns[1]])


@lru_cache(maxsize=64)  # Millions of rows then share a few tuples.
def _plain_codes(first: str, second: str) -> tuple[str, str]:
    return first.removesuffix(".0"), second.removesuffix(".0")


def _is(row: Row, column: str) -> str:
    text = row.cells[column]
    return f"{column} is {repr(text[:40]) if text else 'blank'}"
