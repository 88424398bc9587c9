"""The rail trips of one service day."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Call:
    """A trip's halt, `distance` (m) after its first.

    Times are in s from the start of the service day, and may pass 24 hours. Both are None where the
    timetable leaves them blank, which it never does at the first and the last call. `station` is
    the same for all platforms of one place.
    """

    station: str
    name: str
    distance: float
    arrival: float | None
    departure: float | None


@dataclass(frozen=True, slots=True)
class Trip:
    """One train's run. A trip that cannot be used as given has a `fault`, and perhaps no calls."""

    id: str
    route_id: str
    route_name: str
    calls: tuple[Call, ...]
    fault: str | None = None


@dataclass(frozen=True, kw_only=True)
class Feed:
    """The rail trips that run on `date`, whose times are multiples of `resolution` (s)."""

    name: str
    date: datetime.date
    trips: tuple[Trip, ...] = field(repr=False)
    resolution: float
    source: Path | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
