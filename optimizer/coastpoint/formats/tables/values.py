"""One column's cells as values in SI."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from coastpoint.domain.errors import InputError
from coastpoint.formats.tables.columns import Found
from coastpoint.formats.tables.marks import DASHES
from coastpoint.formats.tables.numbers import decimal_marks, number_in, split_unit
from coastpoint.formats.tables.sheet import Cell, Row, Sheet
from coastpoint.formats.tables.times import moment_in, seconds_of
from coastpoint.formats.tables.units import plain


class _NoUnitError(InputError):
    """The header's fault, so it is told once and not for each cell."""


@dataclass
class Values:
    """Reads the `rows` of a sheet, and gathers their `faults` with the numbers of their rows."""

    sheet: Sheet
    rows: Sequence[Row]
    faults: list[tuple[int, str]] = field(default_factory=list)

    def texts(self, found: Found) -> list[str]:
        """With accents composed, so that names compare equal whichever system wrote them."""
        cells = self._cells(found)
        return [normalize("NFC", c) if isinstance(c, str) else f"{c:.15g}" for c in cells]

    def are_times(self, found: Found) -> bool:
        return found.column.clock and any(":" in str(row.cell(found.offset)) for row in self.rows)

    def times(self, found: Found) -> NDArray[np.float64]:
        values, moments = np.full(len(self.rows), np.nan), {}
        for i, cell in enumerate(self._cells(found)):
            try:
                if cell != "":
                    moments[i] = moment_in(str(cell), found.unit or found.column.clock_form)
            except InputError as error:
                self._fault(self.rows[i].number, found, error)
        try:
            values[list(moments)] = seconds_of(list(moments.values()))
        except InputError as error:
            self._fault(None, found, error)
        return values

    def numbers(self, found: Found) -> NDArray[np.float64]:
        cells, values = self._cells(found), np.full(len(self.rows), np.nan)
        mark = self._decimal_mark(cells)
        for i, cell in enumerate(cells):
            try:
                if cell != "":
                    values[i] = _quantity(cell, found, mark)
            except _NoUnitError as error:
                self._fault(None, found, error)
                break
            except InputError as error:
                self._fault(self.rows[i].number, found, error)
        return values

    def _decimal_mark(self, cells: Sequence[Cell]) -> str | None:
        """As the column shows it, or else the table, or else commas between the cells."""
        marks = decimal_marks(set(cells))
        if not marks and any(isinstance(c, str) and ("." in c or "," in c) for c in cells):
            marks = decimal_marks({cell for row in self.rows for cell in row.cells})
            if not marks and self.sheet.delimiter == "," and not any("," in str(c) for c in cells):
                return "."
        return marks.pop() if len(marks) == 1 else None

    def _cells(self, found: Found) -> list[Cell]:
        cells = [row.cell(found.offset) for row in self.rows]
        if found.column.may_be_blank:
            return ["" if cell in DASHES else cell for cell in cells]
        for row, cell in zip(self.rows, cells, strict=True):
            if cell == "":
                self._fault(row.number, found, "the cell is blank; fill it or remove the row.")
        return cells

    def _fault(self, row: int | None, found: Found, cause: object) -> None:
        self.faults.append((row or 0, f"{self.sheet.place(row, found.label)}: {cause}"))


def _quantity(cell: Cell, found: Found, mark: str | None) -> float:
    column, units = found.column, found.column.units or {}
    value = column.notation(cell) if column.notation and isinstance(cell, str) else None
    unit = found.unit or ""
    if value is None:
        if isinstance(cell, str):
            digits, own_unit = split_unit(cell)
            if own_unit and plain(own_unit) not in units:
                raise InputError(f"{cell[:40]!r} is not a number in a known unit; give one.")
            number, unit = number_in(digits, mark), plain(own_unit) if own_unit else unit
        else:
            number = cell
        if unit not in units and column.clock_form:
            raise _NoUnitError(
                f"{cell!r} is not a clock time; write times with a colon, as 8:07. If they count "
                "from the start instead, add their unit to the header: (s) or (min)."
            )
        if unit not in units:
            one_of_each = {size: name for name, size in reversed(list(units.items()))}
            raise _NoUnitError(
                f"the header names no unit. Add one ({', '.join(reversed(one_of_each.values()))}), "
                f'or map it: --column "{column.usual_header}={found.header}".'
            )
        value = number * units[unit]
    if not math.isfinite(value):
        raise InputError(f"{cell!r} is not finite; give a number.")
    if not column.least <= value <= column.most:
        side, bound = ("least", column.least) if value < column.least else ("most", column.most)
        unit = unit if unit in units else next(iter(units))
        raise InputError(
            f"{cell!r} is out of range; give at {side} {bound / units[unit]:g} {unit}."
        )
    return value
