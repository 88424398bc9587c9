"""Journeys in our TOML, in tables, and in TTOBench's JSON."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from coastpoint.domain.errors import InputError
from coastpoint.domain.journey import TIMES, Journey, TimingPoint, clock_text
from coastpoint.domain.units import DAY, HOUR, KM, KMH
from coastpoint.formats import ttobench
from coastpoint.formats.documents import Document, naming
from coastpoint.formats.line_columns import chainage
from coastpoint.formats.schema import NotNegative, Speed, Table, without_blanks, written
from coastpoint.formats.tables import Column, Sheet, read_sheets, units
from coastpoint.formats.tables.columns import choices_of, find_heading
from coastpoint.formats.tables.mapping import mapped
from coastpoint.formats.tables.marks import NO, YES
from coastpoint.formats.tables.table import require_whole, table_among

_TIME_KEYS = (
    "earliest",
    "arrival",
    "latest",
    "earliest_departure",
    "departure",
    "latest_departure",
)


def _clock_seconds(value: Any) -> float:
    text = value.isoformat() if isinstance(value, datetime.time) else value
    if not (
        isinstance(text, str) and re.fullmatch(r"\d+:[0-5]\d(:[0-5]\d(\.\d+)?)?", text.strip())
    ):
        raise ValueError('give a time such as "8:05" or "8:05:30"; for seconds, add _s to the key.')
    return sum(
        float(part) * size for part, size in zip(text.split(":"), (HOUR, 60, 1), strict=False)
    )


Clock = Annotated[float, BeforeValidator(_clock_seconds)]


class PointRow(Table):
    name: str = ""
    position_m: float | None = None
    position_km: float | None = None
    stop: bool | None = None
    min_dwell_s: NotNegative | None = None
    min_speed_kmh: Speed | None = None
    max_speed_kmh: Speed | None = None
    arrival: Clock | None = None
    departure: Clock | None = None
    earliest: Clock | None = None
    latest: Clock | None = None
    earliest_departure: Clock | None = None
    latest_departure: Clock | None = None
    arrival_s: float | None = None
    departure_s: float | None = None
    earliest_s: float | None = None
    latest_s: float | None = None
    earliest_departure_s: float | None = None
    latest_departure_s: float | None = None

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        for pair in (("position_m", "position_km"), *((key, f"{key}_s") for key in _TIME_KEYS)):
            if set(pair) <= self.model_fields_set:
                raise ValueError(f"give {pair[0]} or {pair[1]}, not both.")
        return self

    def fields(self) -> dict[str, Any]:
        """In SI, by the names that `_point` takes."""
        kilometres, speeds = (
            self.position_km,
            {"min_speed": self.min_speed_kmh, "max_speed": self.max_speed_kmh},
        )
        return {
            "name": self.name,
            "position": self.position_m if kilometres is None else round(kilometres * KM, 7),
            "stop": self.stop,
            "min_dwell": self.min_dwell_s,
            **{name: speed * KMH for name, speed in speeds.items() if speed is not None},
            **{
                key: getattr(self, key if key in self.model_fields_set else f"{key}_s")
                for key in _TIME_KEYS
            },
        }


class JourneyFile(Table):
    name: str | None = None
    points: list[PointRow]


def read_journey(document: Document, default_name: str) -> Journey:
    file = JourneyFile.read(document)
    rows = [(f"points entry {i}", row.fields()) for i, row in enumerate(file.points, start=1)]
    on_clock = any(key in row.model_fields_set for row in file.points for key in _TIME_KEYS)
    return _journey(rows, file.name or default_name, on_clock)


def _optional(name: str, spellings: tuple[str, ...], unit: Any = None, **more: Any) -> Column:
    return Column(name, spellings, unit, required=False, may_be_blank=True, **more)


_SPELLINGS = {
    "arrival": ("arr", "arrives", "arrival time"),
    "departure": ("dep", "departs", "departure time"),
}
COLUMNS = [
    _optional("name", ("station", "stop name", "timing point", "point", "location")),
    _optional(
        "position",
        ("chainage", "distance", "pos"),
        units.LENGTH,
        notation=chainage,
        bare_units=("km",),
    ),
    _optional("stop", ("stops", "halt", "type")),
    _optional("min_dwell", ("dwell", "least dwell", "minimum dwell"), units.DURATION, least=0.0),
    _optional("min_speed", ("minimum speed", "least speed"), units.SPEED, least=0.0),
    _optional("max_speed", ("maximum speed",), units.SPEED, least=0.0),
    *(
        _optional(key, _SPELLINGS.get(key, ()), units.DURATION, clock=True, clock_form="hhmm")
        for key in _TIME_KEYS
    ),
]
_LONE_TIME = _optional("time", (), units.DURATION, clock=True, clock_form="hhmm")


def _has_lone_time(sheet: Sheet, entries: Mapping[str, str]) -> bool:
    """A time beside names. Beside a speed, it is a recorded run's."""
    columns = [*COLUMNS, _LONE_TIME]
    heading = find_heading(sheet, columns, choices_of(columns, entries))
    found = {each.column.name for each in heading.found}
    speeds = any(str(cell).casefold().startswith("speed") for cell in heading.row.cells)
    return "time" in found and bool(found & {"name", "stop"}) and not speeds


def read_journey_table(path: Path, mapping: Mapping[str, str] | None = None) -> Journey:
    columns = COLUMNS
    with mapped(mapping) as shared:
        sheets = read_sheets(path, list(shared.values()))
        entries = [shared.for_sheet("journey", sheet, columns) for sheet in sheets]
        # No column is required, so a workbook's other sheets are told by having no times.
        timed = [
            i
            for i, sheet in enumerate(sheets)
            if any(
                found.column.clock
                for found in find_heading(sheet, columns, choices_of(columns, entries[i])).found
            )
        ]
        if not timed:
            timed = [i for i, sheet in enumerate(sheets) if _has_lone_time(sheet, entries[i])]
            columns = [*COLUMNS, _LONE_TIME] if timed else COLUMNS
        chosen = timed or range(len(sheets))
        table = table_among(
            [sheets[i] for i in chosen],
            columns,
            max((entries[i] for i in chosen), key=len),
            remedy="save the one that you want as a CSV file or a workbook of its own",
        )
    require_whole(table)
    rows: list[tuple[str, dict[str, Any]]] = [(table.sheet.place(row), {}) for row in table.rows]
    for name, values in table.numbers.items():
        for (_, fields), value in zip(rows, values.tolist(), strict=True):
            fields[name] = None if math.isnan(value) else value
    for name, texts in table.texts.items():
        for (_, fields), text in zip(rows, texts, strict=True):
            fields[name] = text
    marks = [str(fields.get("stop") or "").strip().lower() for _, fields in rows]
    for (place, fields), mark in zip(rows, marks, strict=True):
        if "name" not in table.texts and not set(marks) <= {*YES, *NO, ""}:
            # A column headed "stop" may hold the stops' names.
            fields["name"], mark = fields["stop"], ""
        if mark not in (*YES, *NO, ""):
            raise InputError(f"{place}: stop is {fields['stop']!r}; give yes or no.")
        fields["stop"] = mark in YES if mark else None
    notes = table.warnings
    if "time" in table.numbers:
        for i, (_, fields) in enumerate(rows, start=1):
            fields["arrival" if i == len(rows) else "departure"] = fields.pop("time")
        notes += (
            f"{table.sheet.place(None, table.labels['time'])}: read as the departure, and in the "
            "last row as the arrival; head it 'arrival' if it is that throughout.",
        )
    try:
        journey = _journey(rows, path.stem, bool(table.clocks), f"{path}")
    except InputError as error:
        # With no times read, a column that was not used is the likely cause.
        raise InputError("\n".join([str(error), *(() if timed else notes)])) from None
    return replace(journey, warnings=notes)


def _journey(
    rows: list[tuple[str, dict[str, Any]]], name: str, on_clock: bool, file: str = ""
) -> Journey:
    points, latest = [], -math.inf
    for i, (place, given) in enumerate(rows):
        fields = {key: value for key, value in given.items() if value is not None}
        for key in _TIME_KEYS if on_clock else ():
            if key in fields:
                # A clock that falls by half a day or more has passed midnight.
                while fields[key] <= latest - DAY / 2:
                    fields[key] += DAY
                latest = max(latest, fields[key])
        with naming(place):
            points.append(_point(fields, is_end=i in (0, len(rows) - 1)))
    if not file:
        return Journey(points, name=name)
    with naming(file):
        return Journey(points, name=name)


def _point(fields: dict[str, Any], is_end: bool) -> TimingPoint:
    """A point with only windows of arrival or of speed is passed, unless it says otherwise."""
    stopping = {"arrival", "departure", "earliest_departure", "latest_departure", "min_dwell"}
    passing = {"earliest", "latest", "min_speed", "max_speed"}
    stop = fields.setdefault(
        "stop", is_end or bool(fields.keys() & stopping) or not fields.keys() & passing
    )
    if fields.get("departure", math.inf) < fields.get("arrival", -math.inf):
        raise InputError("the departure lies before the arrival; mend the times.")
    exact = ("earliest", "latest")
    meanings = (
        {"arrival": ("latest",), "departure": TIMES[2:]}
        if stop
        else {"arrival": exact, "departure": exact}
    )
    for key, names in meanings.items():
        if key in fields:
            time = fields.pop(key)
            for name in names:
                if fields.setdefault(name, time) != time:
                    raise InputError(f"{key} sets {name}, which is also given; keep one of them.")
    return TimingPoint(**fields)


def read_ttobench_journey(document: Document, default_name: str) -> Journey:
    """A stop between is two rows at one position: its arrival and its departure."""
    fields = ttobench.Fields(document, default_name)
    seconds, columns = {"s": 1.0, "min": 60.0}, {"position": ttobench.LENGTH}
    columns |= {f"{side} time constraint": seconds for side in ("lower", "upper")}
    columns |= {f"{side} speed constraint": ttobench.SPEED for side in ("lower", "upper")}
    points: list[TimingPoint] = []
    for number, row in enumerate(fields.table("timing points", columns, open_cells=True), start=1):
        position, early, late, slow, fast = (None if math.isnan(cell) else cell for cell in row)
        with naming(f"'timing points' entry {number}"):
            if not points or (points[-1].position == position and points[-1].stop):
                arrived = points.pop() if points else TimingPoint(position=position)
                points.append(replace(arrived, earliest_departure=early, latest_departure=late))
            elif fast == 0:
                points.append(TimingPoint(position=position, earliest=early, latest=late))
            else:
                speeds: dict[str, Any] = {"min_speed": slow or 0.0, "max_speed": fast}
                points.append(
                    TimingPoint(
                        position=position, stop=False, earliest=early, latest=late, **speeds
                    )
                )
    return Journey(points, name=fields.name, warnings=fields.warnings())


def journey_document(journey: Journey) -> Document:
    rows = [
        {
            "name": point.name or None,
            "position_m": written(point.position),
            "stop": bool(point.stop),
        }
        | {f"{key}_s": written(getattr(point, key)) for key in TIMES}
        | _extras(point)
        for point in journey.points
    ]
    return {"name": journey.name, "points": [without_blanks(row) for row in rows]}


def journey_columns(points: Iterable[TimingPoint]) -> dict[str, list[Any]]:
    """A table that reads back as the same journey, with clock times where they are whole."""
    rows = []
    for point in points:
        leaving = point.earliest_departure
        fixed = leaving is not None and leaving == point.latest_departure
        times = {
            "earliest": point.earliest,
            "arrival" if point.stop else "latest": point.latest,
            "departure" if fixed else "earliest_departure": leaving,
            "latest_departure": None if fixed else point.latest_departure,
        }
        place = {
            "name": point.name,
            "position_m": point.position,
            "stop": "yes" if point.stop else "no",
        }
        rows.append(place | {key: _clock(time) for key, time in times.items()} | _extras(point))
    keys = (
        "name",
        "position_m",
        "stop",
        *_TIME_KEYS,
        "min_dwell_s",
        "min_speed_kmh",
        "max_speed_kmh",
    )
    columns = {key: [row.get(key) for row in rows] for key in keys}
    return {key: cells for key, cells in columns.items() if any(cell is not None for cell in cells)}


def _clock(time: float | None) -> str | None:
    if time is None:
        return None
    whole, thousandths = divmod(round(time * 1000), 1000)
    return clock_text(whole) + (f".{thousandths:03}" if thousandths else "")


def _extras(point: TimingPoint) -> Document:
    return {
        "min_dwell_s": written(point.min_dwell) or None,
        "min_speed_kmh": written(point.min_speed, KMH) or None,
        "max_speed_kmh": written(point.max_speed, KMH),
    }
