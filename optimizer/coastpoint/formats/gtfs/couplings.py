"""Trips that run as one train for a stretch, which GTFS shows only by their equal times."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import compress, groupby, pairwise

from coastpoint.domain.network import Coupling, Trip
from coastpoint.domain.wording import listed

_Run = tuple[float | None, float | None, tuple[str, ...]]


def couplings_of(trips: Mapping[str, Trip]) -> list[Coupling]:
    """Each stretch on which the same two or more trips have the same stations and times."""
    runs = {trip.id: list(_timed_runs(trip)) for trip in trips.values()}
    sharers: dict[_Run, dict[str, tuple[int, int]]] = defaultdict(dict)
    for trip_id, of_trip in runs.items():
        for run, calls in of_trip:
            sharers[run][trip_id] = calls
    couplings: list[Coupling] = []
    for trip_id, of_trip in runs.items():
        for ids, group in groupby((sharers[run] for run, _ in of_trip), key=tuple):
            if len(ids) > 1 and ids[0] == trip_id:
                shared = list(group)
                couplings.append(
                    {each: range(shared[0][each][0], shared[-1][each][1] + 1) for each in ids}
                )
    return [coupling for coupling in couplings if not _is_chance(coupling, trips)]


def _is_chance(coupling: Coupling, trips: Mapping[str, Trip]) -> bool:
    """Trains that follow each other along a line may have the same times on one leg of it."""
    sides: tuple[set[str | None], set[str | None]] = set(), set()
    for trip_id, shared in coupling.items():
        if len(shared) > 2:
            return False
        calls = trips[trip_id].calls
        for side, at in zip(sides, (shared.start - 1, shared.stop), strict=True):
            side.add(calls[at].station if 0 <= at < len(calls) else None)
    return sides[0] != {None} and any(len(side) == 1 and None not in side for side in sides)


def _timed_runs(trip: Trip) -> Iterator[tuple[_Run, tuple[int, int]]]:
    calls = trip.calls
    stations = tuple(call.station for call in calls)
    for start, end in pairwise(at for at, call in enumerate(calls) if call.departure is not None):
        run = calls[start].departure, calls[end].arrival, stations[start : end + 1]
        yield run, (start, end)


def fix_shared_calls(trips: dict[str, Trip], couplings: Iterable[Coupling]) -> None:
    """Where trips join or part, and where one of them has a connection, all keep their times."""
    for coupling in couplings:
        shared = [trips[t].calls[each.start : each.stop] for t, each in coupling.items()]
        fixed = [any(call._is_fixed for call in calls) for calls in zip(*shared, strict=True)]
        fixed[0] = fixed[-1] = True
        for trip_id, indices in coupling.items():
            calls = list(trips[trip_id].calls)
            for at in compress(indices, fixed):
                calls[at] = replace(calls[at], _is_fixed=True)
            trips[trip_id] = replace(trips[trip_id], calls=tuple(calls))


def coupling_note(couplings: Iterable[Coupling], trips: Mapping[str, Trip]) -> str:
    stretches = []
    for coupling in couplings:
        trip_id, shared = next(iter(coupling.items()))
        start, end = (trips[trip_id].calls[at].name for at in (shared[0], shared[-1]))
        stretches.append(f"{' and '.join(list(coupling)[:8])} from {start} to {end}")
    return (
        "Some trips have the same stops and times, so they run coupled or are listed twice: "
        f"{listed(stretches)}. Each is counted as a whole train of its own, as suits units that "
        "join or split. If your train stands for all of them together, the energy is too high."
    )
