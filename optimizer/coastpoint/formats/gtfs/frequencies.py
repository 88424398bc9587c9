"""Trips that stand for a departure every so often."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.cells import clock_text, clock_time, whole_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.rows import rows

MAX_DEPARTURES = 2_000_000


class Departures(NamedTuple):
    """The times at which a template trip leaves its first stop, by period."""

    periods: list[range]
    is_exact: bool

    @property
    def times(self) -> list[int]:
        return sorted({time for period in self.periods for time in period})


def read_departures(files: FeedFiles, trip_ids: Container[str]) -> dict[str, Departures]:
    if "frequencies.txt" not in files.names:
        return {}
    periods: dict[str, list[range]] = defaultdict(list)
    inexact = set()
    count = 0
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for row in rows(files, "frequencies.txt", columns, ("exact_times",), only=trip_ids):
        start, end = clock_time(row, "start_time"), clock_time(row, "end_time")
        if end < start:
            raise row.error("end_time is before start_time; after midnight, count on from 24:00.")
        # The end is excluded, but feeds write a single departure as a period of no length.
        times = range(start, max(end, start + 1), whole_number(row, "headway_secs", least=1))
        count += len(times)
        if count > MAX_DEPARTURES:
            raise row.error(
                f"There are over {MAX_DEPARTURES:,} departures; check that headway_secs is in "
                "seconds, or choose fewer routes."
            )
        periods[row.cells["trip_id"]].append(times)
        if row.cells["exact_times"] not in ("1", "1.0"):
            inexact.add(row.cells["trip_id"])
    return {trip: Departures(each, trip not in inexact) for trip, each in periods.items()}


def frequency_notes(departures: Mapping[str, Departures]) -> Iterator[str]:
    if inexact := [trip_id for trip_id, each in departures.items() if not each.is_exact]:
        yield (
            "frequencies.txt gives a headway but no exact times (exact_times 0) for "
            f"{counted(len(inexact), 'trip')} ({listed(inexact)}). Trains are taken to leave "
            "evenly from start_time, so the energy holds, but the peaks of demand may differ."
        )
    if overlapping := [trip_id for trip_id, each in departures.items() if _overlap(each.periods)]:
        yield (
            f"Periods overlap in frequencies.txt for {listed(overlapping)}. The departures of each "
            "are counted, so the energy may be too high; mend the periods."
        )


def _overlap(periods: Iterable[range]) -> bool:
    in_order = sorted(set(periods), key=lambda period: period.start)
    return any(earlier[-1] > later.start for earlier, later in pairwise(in_order))


def departure_id(template_id: str, departure: int, taken: Container[str]) -> str:
    trip_id = f"{template_id}@{clock_text(departure)}"
    while trip_id in taken:
        trip_id += "+"
    return trip_id


def template_of(departure_id: str) -> str:
    return departure_id.rpartition("@")[0]
