"""From a trip's rows of stop_times.txt to the places where it halts."""

import sys
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.formats.gtfs.cells import clock_text, clock_time, codes, number, whole_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.routes import CONTINUOUS
from coastpoint.formats.gtfs.rows import Row, row_error, rows
from coastpoint.formats.gtfs.stops import Stop

STOP_TIMES = "stop_times.txt"
MAX_CALLS = 10_000_000

# An end's time that is further out (s) is not approximate but wrong, as 00:05 for 24:05.
_MOST_ERROR = 3600
_BOARDING = ("pickup_type", "drop_off_type")
_CODES = frozenset(("", "0", "1", "2", "3"))
_WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
_ZONES = ("location_id", "location_group_id")


class StopTime(NamedTuple):
    sequence: int
    row: int
    stop_id: str
    arrival: int | None
    departure: int | None
    shape_distance: float | None
    boarding: tuple[str, str]
    continuous: tuple[str, str]
    timepoint: str
    window: tuple[int, int] | None
    is_zone: bool

    @property
    def is_approximate(self) -> bool:
        return self.timepoint == "0"

    @property
    def has_known_codes(self) -> bool:
        return self.timepoint in ("", "0", "1") and _CODES.issuperset(self.boarding)

    @property
    def serves_passengers(self) -> bool:
        return self.boarding != ("1", "1")

    @property
    def on_request(self) -> bool:
        return self.serves_passengers and {*self.boarding} <= {"1", "2", "3"}


class Halt(NamedTuple):
    """One stay at a station, which a feed may spread over several rows.

    `passed` are the stops that the train runs through on its way here.
    """

    rows: tuple[StopTime, ...]
    stop: Stop
    arrival: int | None
    departure: int | None
    passed: tuple["Halt", ...] = ()

    @property
    def is_approximate(self) -> bool:
        return self.arrival is not None and all(
            row.is_approximate for row in self.rows if row.arrival is not None
        )

    @property
    def window(self) -> tuple[int, int] | None:
        return self.rows[0].window if self.arrival is None else None


def read_stop_times(
    files: FeedFiles, trip_ids: Container[str]
) -> tuple[dict[str, list[StopTime]], dict[str, str]]:
    """Each trip's rows in order, and the fault of each trip with a row that cannot be read."""
    by_trip: dict[str, list[StopTime]] = defaultdict(list)
    faults: dict[str, str] = {}
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    optional = ("shape_dist_traveled", "timepoint", *_BOARDING, *CONTINUOUS, *_WINDOW, *_ZONES)
    for count, row in enumerate(rows(files, STOP_TIMES, required, optional, only=trip_ids), 1):
        check_call_count(count)
        try:
            by_trip[row.cells["trip_id"]].append(_stop_time(row))
        except InputError as error:
            faults.setdefault(row.cells["trip_id"], str(error))
    return {trip_id: sorted(times) for trip_id, times in by_trip.items()}, faults


def check_call_count(count: int) -> None:
    if count > MAX_CALLS:
        raise InputError(f"The day has over {MAX_CALLS:,} calls; choose fewer routes.")


def halts_of(stop_times: Sequence[StopTime], stops: Mapping[str, Stop]) -> list[Halt]:
    """Raises an InputError, which is the trip's fault, if the rows describe no run."""
    stop_times = _with_approximate_times_in_order(stop_times)
    _check_order(stop_times)
    for time in (*stop_times[:1], *stop_times[-1:]):
        if time.is_zone or time.window:
            raise _fault(time, "The trip runs on demand, so it has no timetable to drive by.")
    halts: list[Halt] = []
    passed: list[Halt] = []
    for index, time in enumerate(stop_times):
        # A train that waits has stopped, whether or not anyone may board.
        passes = not time.serves_passengers and time.arrival == time.departure
        if time.is_zone or (passes and 0 < index < len(stop_times) - 1):
            if time.stop_id in stops and stops[time.stop_id].parent != halts[-1].stop.parent:
                passed.append(Halt((time,), stops[time.stop_id], time.arrival, time.departure))
            continue
        if time.stop_id not in stops:
            raise _fault(time, f"The stop {time.stop_id!r} is not in stops.txt; add it there.")
        halt = Halt((time,), stops[time.stop_id], time.arrival, time.departure, tuple(passed))
        passed.clear()
        if halts and _is_same_stay(halts[-1], halt):
            earlier = halts.pop()
            halt = earlier._replace(
                rows=(*earlier.rows, time),
                arrival=time.arrival if earlier.arrival is None else earlier.arrival,
                departure=earlier.departure if time.departure is None else time.departure,
            )
        halts.append(halt)
    if len(halts) < 2:
        raise InputError(f"{STOP_TIMES}: The trip has fewer than two stops; add its rows.")
    for end, halt in (("first", halts[0]), ("last", halts[-1])):
        if halt.arrival is None:
            raise _fault(halt.rows[0], f"The trip's {end} stop has no time; give it one.")
    return halts


def _stop_time(row: Row) -> StopTime:
    cells = row.cells
    times = [clock_time(row, c) for c in ("arrival_time", "departure_time") if cells[c]]
    has_window = not times and cells[_WINDOW[0]] and cells[_WINDOW[1]]
    return StopTime(
        whole_number(row, "stop_sequence"),
        row.number,
        sys.intern(cells["stop_id"]),
        times[0] if times else None,
        times[-1] if times else None,
        number(row, "shape_dist_traveled") if cells["shape_dist_traveled"] else None,
        codes(row, _BOARDING),
        codes(row, CONTINUOUS),
        cells["timepoint"].removesuffix(".0"),
        (clock_time(row, _WINDOW[0]), clock_time(row, _WINDOW[1])) if has_window else None,
        not cells["stop_id"] and any(cells[column] for column in _ZONES),
    )


def _with_approximate_times_in_order(stop_times: Sequence[StopTime]) -> list[StopTime]:
    """One that is out of order becomes blank, or moves if it has a dwell to keep or is an end."""
    times = list(stop_times)
    if not any(time.is_approximate for time in times):
        return times
    stays = {
        at: (
            time.arrival,
            max(time.departure, time.arrival) if time.is_approximate else time.departure,
        )
        for at, time in enumerate(times)
        if time.arrival is not None and time.departure is not None
    }
    exact = [moment for at in stays if not times[at].is_approximate for moment in stays[at]]
    for at, bound in ((0, min), (len(times) - 1, max)):
        if exact and at in stays and times[at].is_approximate:
            arrival, departure = (bound(moment, bound(exact)) for moment in stays[at])
            if abs(arrival - stays[at][0]) <= _MOST_ERROR:
                stays[at] = arrival, departure
    loose = {at for at in stays if 0 < at < len(times) - 1 and times[at].is_approximate}
    kept = list(stays)
    while wrong := loose & {
        at for pair in pairwise(kept) if stays[pair[0]][1] > stays[pair[1]][0] for at in pair
    }:
        kept = [at for at in kept if at not in wrong]
    new: dict[int, tuple[int | None, int | None]] = dict.fromkeys(stays, (None, None))
    new |= {at: stays[at] for at in kept}
    for before, after in pairwise(kept):
        clock, end = stays[before][1], stays[after][0]
        dwells = {at: stays[at][1] - stays[at][0] for at in range(before + 1, after) if at in stays}
        running = max(0, end - clock - sum(dwells.values())) // (after - before)
        for at in range(before + 1, after):
            clock += running
            if dwell := dwells.get(at):
                new[at] = min(clock, end), min(clock := clock + dwell, end)
    for at, stay in new.items():
        times[at] = times[at]._replace(arrival=stay[0], departure=stay[1])
    return times


def _check_order(stop_times: Sequence[StopTime]) -> None:
    for earlier, later in pairwise(stop_times):
        if earlier.sequence == later.sequence:
            raise _fault(
                later,
                f"stop_sequence {later.sequence} is also in row {earlier.row}; number the trip's "
                "stops in rising order.",
            )
    latest = 0
    for time in stop_times:
        for moment in (time.arrival, time.departure):
            if moment is None:
                continue
            if moment < latest:
                raise _fault(
                    time,
                    f"The time goes back from {clock_text(latest)} to {clock_text(moment)}; mend "
                    "it, and after midnight count on from 24:00.",
                )
            latest = moment


def _is_same_stay(earlier: Halt, later: Halt) -> bool:
    before, after = earlier.rows[-1].shape_distance, later.rows[0].shape_distance
    has_moved = before is not None and after is not None and after > before
    return earlier.stop.parent == later.stop.parent and not (has_moved or later.passed)


def _fault(time: StopTime, message: str) -> InputError:
    return row_error(STOP_TIMES, time.row, message)
