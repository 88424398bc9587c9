"""Moving each trip's supplement to the legs where it saves most."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from coastpoint.batch.failures import or_failure
from coastpoint.batch.journal import Row
from coastpoint.domain.errors import InputError
from coastpoint.domain.network import Call, Trip
from coastpoint.domain.units import PERCENT
from coastpoint.domain.wording import listed
from coastpoint.timetables.network.legs import Leg, Railway
from coastpoint.timetables.network.names import plain
from coastpoint.timetables.network.schedules import planned_times
from coastpoint.timetables.network.services import (
    Minima,
    Outcomes,
    Service,
    outcomes_in,
    scheduled,
    with_energy,
)
from coastpoint.timetables.network.stages import Stages
from coastpoint.timetables.network.tracks import Track
from coastpoint.timetables.sharing import between_fixed, even_times, shared_times


class Rules(NamedTuple):
    least_supplement_percent: float
    fixed_stops: Collection[str]
    resolution: float
    dwell: float


class Retimed(NamedTuple):
    """A trip at its best times, and with an even spread. `kept` is why some legs keep theirs."""

    best: Service
    even: Service
    kept: str | None


class _Span(NamedTuple):
    """The legs between two halts whose times stay."""

    tracks: tuple[Track, ...]
    given: tuple[float, ...]
    least: tuple[float, ...]
    resolution: float


def require_stops(names: Collection[str], trips: Sequence[Trip]) -> None:
    calls = {(call.name, call.station) for trip in trips for call in trip.calls}
    known = {plain(name) for call in calls for name in call}
    for name in names:
        if plain(name) not in known:
            raise InputError(
                f"No trip calls at the fixed stop {name!r}. Give a name or a station's id from the "
                f"feed: {listed(sorted({name for name, _ in calls}), 60)}."
            )


def retimed(
    services: Sequence[Service], minima: Minima, outcomes: Outcomes, rules: Rules, stages: Stages
) -> dict[str, Retimed]:
    """By trip id. Both new timetables are driven just as the given one is."""
    halts = [_filled(service, rules) for service in services]
    spans = [_spans(*each, rules) for each in zip(services, halts, strict=True)]
    distinct = list(dict.fromkeys(span for of_trip in spans for span in of_trip))
    journal = stages.solved("retiming", _Sharer(stages.railway, {}).row, distinct)
    rows = {distinct[number]: row for number, row in journal.rows()}

    def moved(number: int, kind: str) -> Service:
        changes = [
            new - old
            for span in spans[number]
            for new, old in zip(rows[span].get(kind, span.given), span.given, strict=True)
        ]
        return _shifted(services[number], halts[number], changes, minima, rules)

    pairs = [(moved(number, "best"), moved(number, "even")) for number in range(len(services))]
    legs = dict.fromkeys(leg for pair in pairs for service in pair for leg in service.legs)
    new = [leg for leg in legs if leg not in outcomes]
    journal = stages.solved("retimed-legs", stages.railway.leg_row, new)
    outcomes, idle_power = {**outcomes, **outcomes_in(journal, new)}, stages.railway.idle_power
    result = {}
    for service, pair, of_trip in zip(services, pairs, spans, strict=True):
        best, even = (with_energy(each, outcomes, idle_power) for each in pair)
        if failure := best.failure or even.failure:
            result[service.trip.id] = Retimed(service, service, failure)
        else:
            reasons = (rows[span].get("failure") for span in of_trip)
            result[service.trip.id] = Retimed(best, even, next(filter(None, reasons), None))
    return result


@dataclass(frozen=True)
class _Sharer:
    railway: Railway
    # Trips have most legs in common, so each worker remembers those that it has tried.
    energies: dict[Leg, float]

    def row(self, span: _Span) -> Row:
        return or_failure(lambda: self._shared(span))

    def _shared(self, span: _Span) -> Row:
        def energy(leg: int, time: float) -> float:
            return self._energy(Leg(span.tracks[leg], round(time, 6)))

        bounds = span.given, span.least, span.resolution
        if (even := even_times(*bounds)) is None:
            return {"failure": "The time is too short to give each leg its least."}
        return {"even": even, "best": shared_times(energy, *bounds)}

    def _energy(self, leg: Leg) -> float:
        if leg not in self.energies:
            self.energies[leg] = self.railway.energy_with_wait(self.railway.run(leg), leg)
        return self.energies[leg]


def _filled(service: Service, rules: Rules) -> list[Call]:
    """The halts with blank times filled in, as a feed could state them."""
    planned = planned_times(service.path.halts, service.minimum_times, rules.dwell)
    times = (round(time / rules.resolution) * rules.resolution for time in planned.departures)
    return [
        replace(halt, arrival=time, departure=time) if halt.departure is None else halt
        for halt, time in zip(service.path.halts, times, strict=True)
    ]


def _spans(service: Service, halts: Sequence[Call], rules: Rules) -> list[_Span]:
    planned = planned_times(halts, service.minimum_times, rules.dwell)
    given = tuple(round(time, 6) for time in planned.running)
    factor = 1 + rules.least_supplement_percent * PERCENT
    least = tuple(time * factor for time in service.minimum_times)
    fixed = {plain(name) for name in rules.fixed_stops}
    borders = {
        halt
        for call, halt in zip(service.trip.calls, service.path.halt_of_call, strict=True)
        if fixed and fixed & {plain(call.name), plain(call.station)}
    }
    parts = between_fixed(len(given), borders)
    return [_Span(service.path.tracks[p], given[p], least[p], rules.resolution) for p in parts]


def _shifted(
    service: Service, halts: Sequence[Call], changes: Sequence[float], minima: Minima, rules: Rules
) -> Service:
    """With each leg longer by its change, and every dwell as it was."""
    steps = list(accumulate((round(change / rules.resolution) for change in changes), initial=0))

    def later(call: Call, halt: int) -> Call:
        timed, shift = (
            halts[halt] if call.departure is None else call,
            steps[halt] * rules.resolution,
        )
        assert timed.arrival is not None and timed.departure is not None  # noqa: PT018
        return replace(call, arrival=timed.arrival + shift, departure=timed.departure + shift)

    path = service.path
    if not any(steps):
        return service
    trip = replace(service.trip, calls=tuple(map(later, service.trip.calls, path.halt_of_call)))
    path = path._replace(halts=tuple(map(later, halts, range(len(halts)))))
    return scheduled(trip, path, minima, rules.dwell)
