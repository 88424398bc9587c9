"""The stops that a trip calls at or passes, and what its times say of their distances."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coastpoint.formats.gtfs.geometry import Array
from coastpoint.formats.gtfs.modes import Mode
from coastpoint.formats.gtfs.routes import ListedTrip, Route
from coastpoint.formats.gtfs.stop_times import Halt
from coastpoint.formats.gtfs.stops import Stop

# Whatever the times, a leg up to this long (m) may be real.
FAR = 50_000.0
# Each two stops are compared to find bad values, so a trip with more is only warned of.
MAX_CHAIN = 1000
# Times in whole minutes can hide this much of a leg (s).
ROUNDING = 60.0
_MOST_ACCELERATION = 1.5


class Course(NamedTuple):
    """All that decides a trip's distances, but its times. Many trips share one.

    `stops` include those that are passed, and `halts` are the indices of the others.
    """

    route: Route
    shape_id: str
    stops: tuple[Stop, ...]
    shape_distances: tuple[float | None, ...]
    timed: tuple[bool, ...]
    halts: tuple[int, ...]

    @property
    def given(self) -> Array:
        return np.array(self.shape_distances, float)

    def leg_name(self, start: int, end: int) -> str:
        return f"{self.stops[start].name} to {self.stops[end].name}"


def course_of(trip: ListedTrip, halts: Sequence[Halt]) -> tuple[Course, list[int | None]]:
    """Also the time in motion up to each stop."""
    points: list[Halt] = []
    indices = []
    for halt in halts:
        points += (*halt.passed, halt)
        indices.append(len(points) - 1)
    times: list[int | None] = []
    standing = halts[0].arrival or 0
    for point in points:
        times.append(None if point.arrival is None else point.arrival - standing)
        standing += (point.departure or 0) - (point.arrival or 0)
    course = Course(
        trip.route,
        trip.shape_id,
        tuple(point.stop for point in points),
        tuple(point.rows[0].shape_distance for point in points),
        tuple(time is not None for time in times),
        tuple(indices),
    )
    return course, times


class Timing:
    """The median times of a course's trips. `start` and `end` index its stops, or are arrays."""

    def __init__(self, times_by_trip: Sequence[Sequence[int | None]], mode: Mode) -> None:
        times = np.median(np.array(times_by_trip, float), axis=0)
        self._mode = mode
        self._before = np.fmax.accumulate(times)
        self._after = np.fmin.accumulate(times[::-1])[::-1]
        self.is_credible = np.median(np.diff(times[~np.isnan(times)])) > 0
        # Of each leg, and NaN beside a blank time.
        self.running = np.maximum(np.diff(times), ROUNDING / 2)
        self._clock = np.cumsum([0.0, *np.diff(filled(times)).clip(ROUNDING / 2)])

    def allowed(self, start: Any, end: Any) -> Any:
        """Beside a blank time, all the time between the timed stops around it."""
        return self._after[end] - self._before[start]

    def reach(self, start: Any, end: Any) -> Any:
        """The farthest that any train of the mode could run in the time (m)."""
        time = self.allowed(start, end) + ROUNDING
        peak = np.minimum(self._mode.top_speed, _MOST_ACCELERATION * time / 2)
        return peak * (time - peak / _MOST_ACCELERATION)

    def is_fast(self, start: Any, end: Any, length: Any) -> Any:
        return length > self._mode.fast * self.allowed(start, end)

    @property
    def typical_speed(self) -> float:
        """Between stops, on this kind of railway."""
        return self._mode.fast / 2

    def durations(self, start: int, end: int) -> Array:
        """Of the legs between two stops, with equal shares beside blank times."""
        return np.diff(self._clock[start : end + 1])

    def usual_speed(self, legs: Array) -> float | None:
        """The median over the legs whose length and time are not NaN."""
        speeds = legs / self.running
        return float(np.nanmedian(speeds)) if np.any(speeds > 0) else None


def filled(values: Array) -> Array:
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def longest_chain(costs: Array, own_costs: Array) -> list[int]:
    """The most indices in which each may follow the last, and of equals the cheapest.

    `costs[i, j]` is infinite where j may not follow i. Unlike a test of each value against its
    neighbours, this finds runs of bad values, and bad values at the ends.
    """
    counts, totals = np.ones(len(costs), int), own_costs.copy()
    previous = np.full(len(costs), -1)
    for index in range(1, len(costs)):
        through = totals[:index] + costs[:index, index]
        if (possible := np.flatnonzero(np.isfinite(through))).size:
            best = possible[np.lexsort((through[possible], -counts[possible]))[0]]
            counts[index], previous[index] = counts[best] + 1, best
            totals[index] += through[best]
    chain = [int(np.lexsort((totals, -counts))[0])]
    while previous[chain[-1]] >= 0:
        chain.append(int(previous[chain[-1]]))
    return chain[::-1]


def gaps_in(chain: Sequence[int], count: int) -> list[tuple[int, int]]:
    """The stretches around the indices that a chain lacks: to its members, or to either end."""
    bounds = sorted({0, *chain, count - 1})
    members = set(chain)
    return [
        (start, end)
        for start, end in pairwise(bounds)
        if end > start + 1 or not {start, end} <= members
    ]
