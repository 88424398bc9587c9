"""Numbers with a decimal point or comma, and perhaps with marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable

from coastpoint.domain.errors import InputError
from coastpoint.formats.tables.sheet import Cell

_TYPOGRAPHY = str.maketrans("−–\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_BARE = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_WITH_UNIT = re.compile(r"(.*?[\d.,])\s*((?:[^\W\d_]|[%‰/])+)")


def split_unit(text: str) -> tuple[str, str]:
    """A cell's number in ASCII, and any unit that follows it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    # An apostrophe is how a spreadsheet is told to keep a number as text.
    text = text.removeprefix("'")
    parts = None if text[-1:].isdigit() or len(text) > 100 else _WITH_UNIT.fullmatch(text)
    return (parts[1], parts[2]) if parts else (text, "")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks shown by the cells that can be read in only one way."""
    shown = set()
    for cell in cells:
        if isinstance(cell, str) and len(marks := _possible_marks(split_unit(cell)[0])) == 1:
            shown.add(marks[0])
    return shown


def number_in(text: str, mark: str | None) -> float:
    """`mark` settles only what could be read both ways, such as 1,234."""
    if mark and _PATTERNS[mark].fullmatch(text):
        return float(text.translate(_BARE[mark]))
    readings = {each: float(text.translate(_BARE[each])) for each in _possible_marks(text)}
    if not readings:
        raise InputError(f"{text[:40]!r} is not a number; give one.")
    if len(set(readings.values())) == 1:
        return readings.popitem()[1]
    small, large = sorted(readings.values(), key=abs)
    raise InputError(
        f"{text!r} could be {small:g} or {large:g}, and the other numbers do not show which; "
        f"write {text}0 for the first, or {large:g} for the second."
    )


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
