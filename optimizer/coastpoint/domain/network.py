"""The rail trips of one service day."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from coastpoint.domain.checks import convert_numbers

Coupling = Mapping[str, range]
"""Trips that run as one train: by the id of each, the indices of the calls that they share."""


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
    _is_approximate: bool = field(default=False, repr=False)
    # With blank times: the earliest and the latest time of the call.
    _window: tuple[float, float] | None = field(default=None, repr=False)
    # Another trip depends on its times, so a retiming keeps them.
    _is_fixed: bool = field(default=False, repr=False)

    @property
    def _binds(self) -> bool:
        return self.departure is not None and not self._is_approximate


@dataclass(frozen=True, slots=True)
class Trip:
    """One train's run. A trip that cannot be used as given has a `fault`, and perhaps no calls."""

    id: str
    route_id: str
    route_name: str
    calls: tuple[Call, ...]
    fault: str | None = None
    # After the last call, with riders on board, until the train goes on as another trip (s).
    _wait: float = field(default=0.0, repr=False)


@dataclass(frozen=True, kw_only=True)
class Feed:
    """The rail trips that run on `date`, whose exact times are multiples of `resolution` (s)."""

    name: str
    date: datetime.date
    trips: tuple[Trip, ...] = field(repr=False)
    resolution: float
    source: Path | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    _couplings: tuple[Coupling, ...] = field(default=(), repr=False, compare=False)
    # The waits of empty trains between trips (s).
    _layovers: tuple[float, ...] = field(default=(), repr=False)
    # By the source of their distances, the number of trips.
    _distance_sources: Mapping[str, int] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        convert_numbers(self)
