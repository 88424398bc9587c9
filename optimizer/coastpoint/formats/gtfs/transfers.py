"""How trips depend on each other: connections, and trains that go on as another trip."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.domain.network import Trip
from coastpoint.domain.units import DAY, HOUR
from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.routes import ListedTrip
from coastpoint.formats.gtfs.rows import rows
from coastpoint.formats.gtfs.stop_times import Halt

_TIMED, _LEAST_TIME, _IN_SEAT, _SAME_VEHICLE = "1", "2", "4", "5"
_SIDES = ("from", "to")
# A train that stands for longer (s) is taken to be switched off.
LONGEST_LAYOVER = HOUR


class Transfers(NamedTuple):
    """`links` say of two trips of one vehicle whether riders stay on board.

    `connections` are a stop, a route and a trip, of which the last two may be blank for any.
    """

    links: dict[tuple[str, str], bool]
    connections: set[tuple[str, str, str]]

    def connects(self, trip: ListedTrip, halt: Halt) -> bool:
        return bool(self.connections) and any(
            (stop, route, trip_id) in self.connections
            for stop in (halt.stop.parent, *(row.stop_id for row in halt.rows))
            for route, trip_id in (("", ""), (trip.route.id, ""), ("", trip.id))
        )


def read_transfers(files: FeedFiles, notes: list[str]) -> Transfers:
    transfers = Transfers({}, set())
    if "transfers.txt" not in files.names:
        return transfers
    columns = [f"{side}_{what}_id" for side in _SIDES for what in ("stop", "route", "trip")]
    try:
        for row in rows(files, "transfers.txt", ("transfer_type",), columns):
            cells, kind = row.cells, row.cells["transfer_type"].removesuffix(".0")
            trips = cells["from_trip_id"], cells["to_trip_id"]
            if kind in (_IN_SEAT, _SAME_VEHICLE):
                transfers.links[trips] = kind == _IN_SEAT
            elif kind == _TIMED or (kind == _LEAST_TIME and all(trips)):
                transfers.connections.update(
                    (cells[f"{side}_stop_id"], "" if trip else cells[f"{side}_route_id"], trip)
                    for side, trip in zip(_SIDES, trips, strict=True)
                )
    except InputError as error:
        notes.append(
            f"{error} The rest of the file is not read, so waits between linked trips may be "
            "missing from the energy, and retiming may break timed connections."
        )
    return transfers


def waits_between(
    trips: Mapping[str, Trip],
    listed_trips: Mapping[str, ListedTrip],
    transfers: Transfers,
    notes: list[str],
) -> tuple[dict[str, float], list[float]]:
    """By trip, the wait after it with riders on board (s); and the other layovers."""
    usable = {trip_id: trip for trip_id, trip in trips.items() if trip.calls}
    links = {pair: seated for pair, seated in transfers.links.items() if set(pair) <= usable.keys()}
    notes += _link_notes(links)
    linked = {before for before, _ in links}
    blocks = {pair: False for pair in _block_pairs(usable, listed_trips) if pair[0] not in linked}
    seated_waits: dict[str, float] = {}
    layovers: dict[str, float] = {}
    for (before, after), is_seated in (blocks | links).items():
        wait = _departure(usable[after]) - (usable[before].calls[-1].arrival or 0.0)
        # A linked trip may belong to the next service day.
        wait %= DAY
        if wait <= LONGEST_LAYOVER:
            waits = seated_waits if is_seated else layovers
            waits[before] = min(wait, waits.get(before, wait))
    if seated_waits:
        notes.append(
            f"Riders stay on board after {counted(len(seated_waits), 'trip')} "
            f"({listed(seated_waits)}), by transfers.txt. The wait for the next trip counts as "
            "dwell."
        )
    return seated_waits, [t for trip, t in layovers.items() if t and trip not in seated_waits]


def _link_notes(links: Mapping[tuple[str, str], bool]) -> Iterator[str]:
    counts = [Counter(pair[side] for pair in links) for side in (0, 1)]
    if several := [trip for side in counts for trip, count in side.items() if count > 1]:
        yield (
            f"By transfers.txt, several trains join to form, or split from, "
            f"{counted(len(set(several)), 'trip')} ({listed(several)}). Each such trip is counted "
            "as one train, so its energy is too low if it is longer than yours."
        )


def _block_pairs(
    trips: Mapping[str, Trip], listed_trips: Mapping[str, ListedTrip]
) -> Iterator[tuple[str, str]]:
    blocks: dict[str, list[Trip]] = defaultdict(list)
    for trip in trips.values():
        if trip.id in listed_trips and (block := listed_trips[trip.id].block_id):
            blocks[block].append(trip)
    for members in blocks.values():
        yield from pairwise(trip.id for trip in sorted(members, key=_departure))


def _departure(trip: Trip) -> float:
    return trip.calls[0].departure or 0.0
