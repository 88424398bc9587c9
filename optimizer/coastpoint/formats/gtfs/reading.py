"""From a feed's files to the rail trips of one day."""

import datetime
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from coastpoint.domain.errors import InputError
from coastpoint.domain.network import Call, Coupling, Feed, Trip
from coastpoint.domain.wording import counted, listed
from coastpoint.formats.documents import naming
from coastpoint.formats.gtfs.agencies import agency_names, clock_notes, read_agencies
from coastpoint.formats.gtfs.couplings import coupling_note, couplings_of, fix_shared_calls
from coastpoint.formats.gtfs.distance_units import check_unit
from coastpoint.formats.gtfs.distances import measure
from coastpoint.formats.gtfs.files import FeedFiles, feed_files
from coastpoint.formats.gtfs.frequencies import (
    Departures,
    departure_id,
    frequency_notes,
    read_departures,
)
from coastpoint.formats.gtfs.references import Wanted
from coastpoint.formats.gtfs.routes import (
    ListedTrip,
    TripList,
    chosen_routes,
    mode_notes,
    read_routes,
    read_trips,
)
from coastpoint.formats.gtfs.service_days import (
    read_services,
    read_validity,
    service_date,
    validity_notes,
)
from coastpoint.formats.gtfs.stop_notes import stop_notes
from coastpoint.formats.gtfs.stop_times import Halt, check_call_count, halts_of, read_stop_times
from coastpoint.formats.gtfs.stops import read_stops
from coastpoint.formats.gtfs.transfers import Transfers, read_transfers, waits_between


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
        listing = read_trips(files, all_routes, chosen_routes(all_routes, routes, notes))
        wanted = Wanted(listing.chosen, listing.trip_ids)
        departures = read_departures(files, wanted)
        notes += wanted.notes("frequencies.txt", "trip_id")
        day, running = _running_trips(files, listing, departures, wanted_date, notes)
        transfers = read_transfers(files, notes)
        halts, faults = _read_halts(files, running, listing.trip_ids, notes)
        measured = measure(files, running, halts, distance_unit, notes)
        faults |= measured.faults
        templates = [
            Trip(t.id, t.route.id, t.route.name, (), faults[t.id])
            if t.id in faults
            else _trip(t, halts[t.id], measured.distances[t.id], transfers)
            for t in running.values()
        ]
        check_call_count(sum(len(t.calls) * _run_count(t.id, departures) for t in templates))
        agencies = read_agencies(files)
    notes += mode_notes(trip.route for trip in running.values())
    notes += frequency_notes({t: departures[t] for t in running if t in departures})
    trips, couplings = _departing_trips(templates, departures, listing.chosen, notes)
    waits, layovers = waits_between(trips, running, transfers, notes)
    trips |= {trip_id: replace(trips[trip_id], _wait=wait) for trip_id, wait in waits.items()}
    if times := _exact_times(trips.values()):
        operators = {trip.route.agency_id for trip in running.values()}
        notes += clock_notes(agencies, operators, day, min(times), max(times))
    if faulty := [trip for trip in trips.values() if trip.fault]:
        notes.append(
            f"{counted(len(faulty), 'trip')} cannot be used. The first is {faulty[0].id}: "
            f"{faulty[0].fault}"
        )
    by_source: Counter[str] = Counter()
    for trip_id, name in measured.sources.items():
        by_source[name] += _run_count(trip_id, departures)
    return Feed(
        name=agency_names(agencies) or path.resolve().stem,
        date=day,
        trips=tuple(trips.values()),
        resolution=float(math.gcd(60, *map(int, times))),
        source=path.resolve(),
        warnings=tuple(notes),
        _couplings=tuple(couplings),
        _layovers=tuple(layovers),
        _distance_sources=dict(by_source),
    )


def _as_date(date: datetime.date | str | None) -> datetime.date | None:
    if isinstance(date, datetime.datetime):
        return date.date()
    if date is None or isinstance(date, datetime.date):
        return date
    with suppress(ValueError):
        return datetime.date.fromisoformat(str(date).strip())
    raise InputError(f"{date!r} is not a date; write it as YYYY-MM-DD.")


def _run_count(trip_id: str, departures: Mapping[str, Departures]) -> int:
    return len(departures[trip_id].times) if trip_id in departures else 1


def _running_trips(
    files: FeedFiles,
    listing: TripList,
    departures: Mapping[str, Departures],
    wanted_date: datetime.date | None,
    notes: list[str],
) -> tuple[datetime.date, dict[str, ListedTrip]]:
    trips = listing.chosen
    trips_by_service: Counter[str] = Counter()
    for trip in trips.values():
        trips_by_service[trip.service_id] += _run_count(trip.id, departures)
    wanted = Wanted(trips_by_service, listing.service_ids)
    services = read_services(files, wanted)
    notes += wanted.notes("the calendars", "service_id", only_slips=True)
    if undated := [trip.id for trip in trips.values() if trip.service_id not in services]:
        notes.append(
            f"No calendar has the service_id of {counted(len(undated), 'trip')} "
            f"({listed(undated)}), so they run on no date."
        )
    validity = read_validity(files, notes)
    date = service_date(services, trips_by_service, wanted_date, validity, notes)
    notes += validity_notes(date, validity)
    active = {name for name, service in services.items() if service.runs_on(date.toordinal())}
    return date, {trip.id: trip for trip in trips.values() if trip.service_id in active}


def _trip(
    trip: ListedTrip, halts: Sequence[Halt], distances: Sequence[float], transfers: Transfers
) -> Trip:
    calls = tuple(
        Call(
            halt.stop.station,
            halt.stop.name,
            distance,
            _later(halt.arrival, 0.0),
            _later(halt.departure, 0.0),
            # Nothing else says when a trip starts and ends.
            _is_approximate=0 < at < len(halts) - 1 and halt.is_approximate,
            _window=halt.window,
            _is_fixed=transfers.connects(trip, halt),
        )
        for at, (halt, distance) in enumerate(zip(halts, distances, strict=True))
    )
    return Trip(trip.id, trip.route.id, trip.route.name, calls)


def _read_halts(
    files: FeedFiles, trips: Mapping[str, ListedTrip], all_ids: set[str], notes: list[str]
) -> tuple[dict[str, list[Halt]], dict[str, str]]:
    wanted = Wanted(trips, all_ids)
    stop_times, faults = read_stop_times(files, wanted)
    notes += wanted.notes("stop_times.txt", "trip_id")
    stop_ids = (time.stop_id for times in stop_times.values() for time in times)
    stops = read_stops(files, stop_ids, notes)
    halts = {}
    for trip_id in trips:
        if trip_id not in faults:
            try:
                halts[trip_id] = halts_of(stop_times.get(trip_id, ()), stops)
            except InputError as error:
                faults[trip_id] = str(error)
    notes += stop_notes(trips, stop_times, halts)
    return halts, faults


def _departing_trips(
    templates: Iterable[Trip],
    departures: Mapping[str, Departures],
    taken: Mapping[str, ListedTrip],
    notes: list[str],
) -> tuple[dict[str, Trip], list[Coupling]]:
    trips: dict[str, Trip] = {}
    scheduled: dict[str, Trip] = {}
    for template in templates:
        runs = {run.id: run for run in _runs_of(template, departures.get(template.id), taken)}
        trips |= runs
        if template.id not in departures or departures[template.id].is_exact:
            scheduled |= runs
    if couplings := couplings_of(scheduled):
        notes.append(coupling_note(couplings, trips))
        fix_shared_calls(trips, couplings)
    return trips, couplings


def _runs_of(
    template: Trip, departures: Departures | None, taken: Mapping[str, ListedTrip]
) -> Iterator[Trip]:
    if departures is None:
        yield template
        return
    for start in departures.times:
        shift = start - (template.calls[0].departure or 0.0) if template.calls else 0.0
        calls = tuple(
            replace(
                call,
                arrival=_later(call.arrival, shift),
                departure=_later(call.departure, shift),
                _window=call._window and (call._window[0] + shift, call._window[1] + shift),
            )
            for call in template.calls
        )
        yield replace(template, id=departure_id(template.id, start, taken), calls=calls)


def _later(time: float | None, shift: float) -> float | None:
    return None if time is None else time + shift


def _exact_times(trips: Iterable[Trip]) -> set[float]:
    calls = (call for trip in trips for call in trip.calls if call._binds)
    return {time or 0.0 for call in calls for time in (call.arrival, call.departure)}
