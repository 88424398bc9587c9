"""From a feed's files to the rail trips of one day."""

import datetime
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from coastpoint.domain.errors import InputError
from coastpoint.domain.network import Call, Feed, Trip
from coastpoint.domain.wording import counted, listed
from coastpoint.formats.documents import naming
from coastpoint.formats.gtfs.distance_units import check_unit
from coastpoint.formats.gtfs.distances import Course, course_of, measure
from coastpoint.formats.gtfs.files import FeedFiles, feed_files
from coastpoint.formats.gtfs.frequencies import departure_id, read_departures
from coastpoint.formats.gtfs.routes import ListedTrip, chosen_routes, read_routes, read_trips
from coastpoint.formats.gtfs.rows import rows
from coastpoint.formats.gtfs.service_days import read_services, service_date
from coastpoint.formats.gtfs.shapes import read_shapes
from coastpoint.formats.gtfs.stop_times import Halt, check_call_count, halts_of, read_stop_times
from coastpoint.formats.gtfs.stops import read_stops


def load_feed(
    source: str | os.PathLike[str],
    date: datetime.date | str | None = None,
    *,
    routes: Iterable[str] | None = None,
    distance_unit: str | None = None,
) -> Feed:
    """The rail trips of a GTFS zip or folder on `date`, by default its first busiest weekday.

    `routes` are ids or short names. `distance_unit` (m, km, ft or mi) is that of
    shape_dist_traveled, and is otherwise established from the coordinates. Whatever was assumed or
    left out is in the feed's `warnings`.
    """
    path, wanted_date = Path(source), _as_date(date)
    check_unit(distance_unit)
    notes: list[str] = []
    with naming(path), feed_files(path) as files:
        all_routes = read_routes(files)
        listed_trips = read_trips(files, all_routes, chosen_routes(all_routes, routes, notes))
        departures = read_departures(files, listed_trips)
        day, running = _running_trips(files, listed_trips, departures, wanted_date, notes)
        templates = _trips_as_written(files, running, distance_unit, notes)
        check_call_count(sum(len(t.calls) * _run_count(t.id, departures) for t in templates))
        name = _agency_names(files) or path.resolve().stem
    trips: list[Trip] = []
    for template in templates:
        if template.id in departures:
            trips += [
                _leaving_at(start, template, departure_id(template.id, start, listed_trips))
                for start in departures[template.id]
            ]
        else:
            trips.append(template)
    if faulty := [trip for trip in trips if trip.fault]:
        notes.append(
            f"{counted(len(faulty), 'trip')} cannot be used. The first is {faulty[0].id}: "
            f"{faulty[0].fault}"
        )
    return Feed(
        name=name,
        date=day,
        trips=tuple(trips),
        resolution=_resolution(trips),
        source=path.resolve(),
        warnings=tuple(notes),
    )


def _as_date(date: datetime.date | str | None) -> datetime.date | None:
    if isinstance(date, datetime.datetime):
        return date.date()
    if date is None or isinstance(date, datetime.date):
        return date
    with suppress(ValueError):
        return datetime.date.fromisoformat(str(date).strip())
    raise InputError(f"{date!r} is not a date; write it as YYYY-MM-DD.")


def _run_count(trip_id: str, departures: Mapping[str, Sequence[int]]) -> int:
    return len(departures[trip_id]) if trip_id in departures else 1


def _running_trips(
    files: FeedFiles,
    trips: Mapping[str, ListedTrip],
    departures: Mapping[str, Sequence[int]],
    wanted_date: datetime.date | None,
    notes: list[str],
) -> tuple[datetime.date, dict[str, ListedTrip]]:
    trips_by_service: Counter[str] = Counter()
    for trip in trips.values():
        trips_by_service[trip.service_id] += _run_count(trip.id, departures)
    services = read_services(files, trips_by_service)
    if undated := [trip.id for trip in trips.values() if trip.service_id not in services]:
        notes.append(
            f"No calendar has the service_id of {counted(len(undated), 'trip')} "
            f"({listed(undated)}), so they run on no date."
        )
    date = service_date(services, trips_by_service, wanted_date, notes)
    active = {name for name, service in services.items() if service.runs_on(date.toordinal())}
    return date, {trip.id: trip for trip in trips.values() if trip.service_id in active}


def _trips_as_written(
    files: FeedFiles, trips: Mapping[str, ListedTrip], distance_unit: str | None, notes: list[str]
) -> list[Trip]:
    halts, faults = _read_halts(files, trips, notes)
    trips_by_course: dict[Course, list[str]] = defaultdict(list)
    for trip_id, trip_halts in halts.items():
        trips_by_course[course_of(trips[trip_id], trip_halts)].append(trip_id)
    shapes = read_shapes(files, {course.shape_id for course in trips_by_course} - {""})
    distances, unmeasured = measure(trips_by_course, shapes, distance_unit, notes)
    faults |= unmeasured
    return [
        Trip(t.id, t.route.id, t.route.name, (), faults[t.id])
        if t.id in faults
        else Trip(t.id, t.route.id, t.route.name, tuple(map(_call, halts[t.id], distances[t.id])))
        for t in trips.values()
    ]


def _read_halts(
    files: FeedFiles, trips: Mapping[str, ListedTrip], notes: list[str]
) -> tuple[dict[str, list[Halt]], dict[str, str]]:
    stop_times, faults = read_stop_times(files, trips)
    stops = read_stops(files, (time.stop_id for times in stop_times.values() for time in times))
    halts = {}
    for trip_id in trips:
        if trip_id not in faults:
            try:
                halts[trip_id] = halts_of(stop_times.get(trip_id, ()), stops)
            except InputError as error:
                faults[trip_id] = str(error)
    rows_per_halt = [len(halt.rows) for trip_halts in halts.values() for halt in trip_halts]
    if passed := sum(len(stop_times[trip_id]) for trip_id in halts) - sum(rows_per_halt):
        notes.append(
            f"Trains pass without stopping, and need not keep the time, at {counted(passed, 'row')}"
            " of stop_times.txt with no pickup, no drop-off and no dwell."
        )
    if repeats := sum(rows_per_halt) - len(rows_per_halt):
        notes.append(
            f"A station that follows itself is read as one stop, at {counted(repeats, 'row')} of "
            "stop_times.txt."
        )
    if any(halt.stop.station != halt.stop.parent for stay in halts.values() for halt in stay):
        notes.append("Nearby stops with one name and no parent_station are read as one station.")
    return halts, faults


def _call(halt: Halt, distance: float) -> Call:
    times = _later(halt.arrival, 0.0), _later(halt.departure, 0.0)
    return Call(halt.stop.station, halt.stop.name, distance, *times)


def _leaving_at(start: int, template: Trip, trip_id: str) -> Trip:
    shift = start - (template.calls[0].departure or 0.0) if template.calls else 0.0
    calls = tuple(
        Call(c.station, c.name, c.distance, _later(c.arrival, shift), _later(c.departure, shift))
        for c in template.calls
    )
    return Trip(trip_id, template.route_id, template.route_name, calls, template.fault)


def _later(time: float | None, shift: float) -> float | None:
    return None if time is None else time + shift


def _resolution(trips: Iterable[Trip]) -> float:
    times = {t for trip in trips for call in trip.calls for t in (call.arrival, call.departure)}
    return float(math.gcd(60, *(int(time) for time in times if time is not None)))


def _agency_names(files: FeedFiles) -> str:
    """Blank if there are too many to serve as the feed's name."""
    if "agency.txt" not in files.names:
        return ""
    names = [row.cells["agency_name"] for row in rows(files, "agency.txt", ("agency_name",))]
    return listed(filter(None, names)) if len(names) <= 3 else ""
