"""Our own format for journeys."""

import datetime
import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from coastpoint.domain.journey import TIMES, Journey
from coastpoint.domain.units import HOUR, KM, KMH
from coastpoint.formats.documents import Document
from coastpoint.formats.journey_rows import TIME_KEYS, dwell_and_speeds, journey_of
from coastpoint.formats.schema import NotNegative, Speed, Table, without_blanks, written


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
        for pair in (("position_m", "position_km"), *((key, f"{key}_s") for key in TIME_KEYS)):
            if set(pair) <= self.model_fields_set:
                raise ValueError(f"give {pair[0]} or {pair[1]}, not both.")
        return self

    def fields(self) -> dict[str, Any]:
        """In SI, by the names that `journey_of` takes."""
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
                for key in TIME_KEYS
            },
        }


class JourneyFile(Table):
    name: str | None = None
    points: list[PointRow]


def read_journey(document: Document, default_name: str) -> Journey:
    file = JourneyFile.read(document)
    rows = [(f"points entry {i}", row.fields()) for i, row in enumerate(file.points, start=1)]
    on_clock = any(key in row.model_fields_set for row in file.points for key in TIME_KEYS)
    return journey_of(rows, file.name or default_name, on_clock)


def journey_document(journey: Journey) -> Document:
    rows = [
        {
            "name": point.name or None,
            "position_m": written(point.position),
            "stop": bool(point.stop),
        }
        | {f"{key}_s": written(getattr(point, key)) for key in TIMES}
        | dwell_and_speeds(point)
        for point in journey.points
    ]
    return {"name": journey.name, "points": [without_blanks(row) for row in rows]}
