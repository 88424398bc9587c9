"""The warnings about how rows of stop_times.txt were read."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.routes import ListedTrip
from coastpoint.formats.gtfs.stop_times import Halt, StopTime

_NOTES = {
    "passed": (
        "Trains pass without stopping, and need not keep the time, at {rows} of stop_times.txt "
        "with no pickup, no drop-off and no dwell. If they stop there, the energy is too low."
    ),
    "zone": (
        "On-demand service in a zone or a group of stops, at {rows} of stop_times.txt, gives no "
        "place to stop at. Trains run through, so the energy is too low if they stop."
    ),
    "repeated": "A station that follows itself is read as one stop, at {rows} of stop_times.txt.",
    "approximate": (
        "Times are approximate (timepoint 0) at {rows} of stop_times.txt. Trains stop there for "
        "the dwell given, but need not keep the time, so the energy is too low if they must."
    ),
    "disordered": (
        "Approximate times (timepoint 0) are out of order at {rows} of stop_times.txt. Trains "
        "stop there for the dwell given, and the other times decide when."
    ),
    "request": (
        "Trains stop only on request at {rows} of stop_times.txt. They are taken to stop every "
        "time, so the energy may be too high."
    ),
    "unknown": (
        "timepoint, pickup_type or drop_off_type has a value that GTFS lacks at {rows} of "
        "stop_times.txt. It is read as blank, so trains stop there on time, and the energy may be "
        "too high."
    ),
    "window": (
        "A window stands for the time at {rows} of stop_times.txt. Trains are taken to call "
        "within it."
    ),
}


def stop_notes(
    trips: Mapping[str, ListedTrip],
    stop_times: Mapping[str, Sequence[StopTime]],
    halts: Mapping[str, Sequence[Halt]],
) -> Iterator[str]:
    counts: Counter[str] = Counter()
    hailed = []
    for trip_id, of_trip in halts.items():
        rows, on_the_way = stop_times[trip_id], of_trip[1:-1]
        zones, called = sum(row.is_zone for row in rows), sum(len(halt.rows) for halt in of_trip)
        counts.update(
            passed=len(rows) - called - zones,
            zone=zones,
            unknown=sum(not row.has_known_codes for row in rows),
            repeated=called - len(of_trip),
            approximate=sum(halt.is_approximate for halt in on_the_way),
            disordered=len({row for halt in of_trip for row in halt.rows}.difference(rows)),
            request=sum(halt.rows[0].on_request for halt in on_the_way),
            window=sum(halt.window is not None for halt in on_the_way),
        )
        if any(trips[trip_id].route.stops_anywhere(row.continuous) for row in rows[:-1]):
            hailed.append(trip_id)
    yield from (t.format(rows=counted(counts[k], "row")) for k, t in _NOTES.items() if counts[k])
    if hailed:
        yield (
            f"Riders may board or alight between the stops on {counted(len(hailed), 'trip')} "
            f"({listed(hailed)}), by continuous_pickup or continuous_drop_off. No such stop is "
            "counted, so the energy may be too low."
        )
    stops = {halt.stop for of_trip in halts.values() for halt in of_trip}
    if any(stop.station != stop.parent for stop in stops):
        yield "Nearby stops with one name and no parent_station are read as one station."
