"""Trips that stand for a departure every so often."""

from collections import defaultdict
from collections.abc import Container

from coastpoint.formats.gtfs.cells import clock_text, clock_time, whole_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.rows import rows

MAX_DEPARTURES = 2_000_000


def read_departures(files: FeedFiles, trip_ids: Container[str]) -> dict[str, list[int]]:
    """The times at which each template trip leaves its first stop, in order."""
    if "frequencies.txt" not in files.names:
        return {}
    departures: dict[str, set[int]] = defaultdict(set)
    count = 0
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for row in rows(files, "frequencies.txt", columns, only=trip_ids):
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
        departures[row.cells["trip_id"]].update(times)
    return {trip_id: sorted(times) for trip_id, times in departures.items()}


def departure_id(template_id: str, departure: int, taken: Container[str]) -> str:
    trip_id = f"{template_id}@{clock_text(departure)}"
    while trip_id in taken:
        trip_id += "+"
    return trip_id


def template_of(departure_id: str) -> str:
    return departure_id.rpartition("@")[0]
