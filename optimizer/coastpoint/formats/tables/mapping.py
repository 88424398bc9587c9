"""One column mapping for several tables, such as a scenario's line and its journey."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from coastpoint.domain.errors import InputError
from coastpoint.formats.faults import raise_faults
from coastpoint.formats.tables.columns import MAX_TITLE_ROWS, Column
from coastpoint.formats.tables.sheet import Sheet
from coastpoint.formats.tables.units import plain


class ColumnMapping(dict[str, str]):
    """Each entry goes to the tables that know its name and have its header.

    A name may begin with the kind of table, as in `journey.position_km`.
    """

    def __init__(self, entries: Mapping[str, str]) -> None:
        super().__init__(entries)
        self.used: set[str] = set()
        self.absent: dict[str, str] = {}  # The fault of each known name whose header was not found.
        self.offered: dict[str, None] = {}

    def for_sheet(self, kind: str, sheet: Sheet, columns: Sequence[Column]) -> dict[str, str]:
        if not self:
            return {}
        self.offered |= dict.fromkeys(column.usual_header for column in columns)
        top = (str(cell) for row in sheet.rows[:MAX_TITLE_ROWS] for cell in row.cells)
        headers, entries = {plain(cell): cell for cell in top}, {}
        for key, header in self.items():
            name = key.removeprefix(f"{kind}.")
            if not any(plain(name) in column.headers for column in columns):
                continue
            if plain(header) in headers:
                entries[name] = header
                self.used.add(key)
            else:
                close = difflib.get_close_matches(plain(header), headers, 1)
                remedy = f"did you mean {headers[close[0]]!r}?" if close else "check its spelling."
                fault = f"{sheet.file}: there is no column {header!r} to map to {name}; {remedy}"
                if close or key not in self.absent:
                    self.absent[key] = fault
        return entries

    def fault(self, key: str) -> str:
        if key in self.absent:
            return self.absent[key]
        if not self.offered:
            return f"The column mapping names {key!r}, but no CSV or xlsx table is read; remove it."
        return (
            f"The column mapping names {key!r}; choose from {', '.join(self.offered)}, or these "
            "in another unit."
        )


@contextmanager
def mapped(*layers: Mapping[str, str] | None) -> Iterator[ColumnMapping]:
    """The layers as one mapping, of which every entry must be used by the end.

    A layer that comes from an enclosing `mapped` may still be used later, so it is checked there.
    """
    given = [layer for layer in layers if layer is not None]
    if not all(isinstance(layer, Mapping) for layer in given):
        raise InputError("columns must map our names to your headers: {'speed_kmh': 'Tempo'}.")
    mapping = ColumnMapping({str(k): str(v) for layer in given for k, v in layer.items()})
    own = [str(key) for layer in given if not isinstance(layer, ColumnMapping) for key in layer]
    try:
        yield mapping
    except InputError as error:
        # A mistyped header is the likely cause of whatever else went wrong.
        causes = [mapping.absent[k] for k in own if k in mapping.absent and k not in mapping.used]
        raise InputError("\n".join([*causes, str(error)])) from None
    finally:
        for layer in given:
            if isinstance(layer, ColumnMapping):
                layer.used |= mapping.used
                layer.absent |= mapping.absent
                layer.offered |= mapping.offered
    raise_faults([mapping.fault(key) for key in own if key not in mapping.used])
