"""A running path as a line."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from coastpoint.domain.line import MAX_GRADIENT, Line, Stop
from coastpoint.domain.units import KMH, PERMILLE
from coastpoint.formats.documents import Document
from coastpoint.formats.faults import raise_faults
from coastpoint.formats.foreign.common import OpenTable, unused_notes
from coastpoint.formats.foreign.railtoolkit.keys import Name, unused_keys
from coastpoint.formats.line_file import unnamed_stop


def _section(row: list[float]) -> list[float]:
    if len(row) != 3:
        raise ValueError("give [position in m, speed limit in km/h, resistance in ‰].")
    return row


Section = Annotated[list[float], AfterValidator(_section)]


class RunningPath(OpenTable):
    id: Name | None = None
    name: Name | None = None
    characteristic_sections: Annotated[list[Section], Field(min_length=2)]


class PathFile(OpenTable):
    paths: Annotated[list[RunningPath], Field(min_length=1)]


def read_line(document: Document, default_name: str) -> Line:
    file = PathFile.read(document)
    path = file.paths[0]
    name, rows = path.name or path.id or default_name, path.characteristic_sections
    raise_faults(
        [f"paths entry 1, characteristic_sections entry {f}" for f in _section_faults(rows)]
    )
    notes = unused_notes(name, unused_keys(file, path))
    if len(file.paths) > 1:
        notes.append(f"{name}: the file has {len(file.paths)} paths; the first is read.")
    return Line(
        name=name,
        stops=[Stop(unnamed_stop(0), rows[0][0]), Stop(unnamed_stop(1), rows[-1][0])],
        speed_limits=_changes(rows, 1, KMH),
        gradients=_changes(rows, 2, PERMILLE),
        warnings=tuple(notes),
    )


def _section_faults(rows: Sequence[list[float]]) -> Iterator[str]:
    way = 1 if rows[-1][0] >= rows[0][0] else -1
    for number, ((start, limit, resistance), (end, _, _)) in enumerate(pairwise(rows), start=1):
        if not 1 <= limit <= 700:
            yield f"{number}: the speed limit is {limit:g}; give 1 to 700 km/h."
        if abs(resistance) * PERMILLE > MAX_GRADIENT:
            yield f"{number}: the resistance is {resistance:g}; give it in ‰."
        if (end - start) * way <= 0:
            yield f"{number + 1}: {end:g} m is not beyond {start:g} m; list them in running order."


def _changes(rows: Sequence[list[float]], column: int, unit: float) -> list[tuple[float, float]]:
    """The last row only marks the end."""
    return [
        (row[0], row[column] * unit)
        for i, row in enumerate(rows[:-1])
        if i == 0 or row[column] != rows[i - 1][column]
    ]
