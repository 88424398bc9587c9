"""Which routes are wanted, and their trips."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.cells import codes, whole_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.modes import MODES, RACK_RAILWAY, Mode
from coastpoint.formats.gtfs.rows import rows

CONTINUOUS = ("continuous_pickup", "continuous_drop_off")


class Route(NamedTuple):
    id: str
    name: str
    type: int
    agency_id: str
    continuous: tuple[str, str]

    @property
    def mode(self) -> Mode:
        return MODES[self.type]

    def stops_anywhere(self, overrides: tuple[str, str]) -> bool:
        """After a row of stop_times.txt with those codes of continuous stopping."""
        pickup, drop_off = overrides[0] or self.continuous[0], overrides[1] or self.continuous[1]
        return pickup not in ("", "1") or drop_off not in ("", "1")

    @property
    def label(self) -> str:
        return self.id if self.name == self.id else f"{self.name} ({self.id})"


class ListedTrip(NamedTuple):
    """A row of trips.txt."""

    id: str
    route: Route
    service_id: str
    shape_id: str
    block_id: str


class TripList(NamedTuple):
    """The trips of the chosen routes, and the ids that all routes use."""

    chosen: dict[str, ListedTrip]
    trip_ids: set[str]
    service_ids: set[str]


def read_routes(files: FeedFiles) -> dict[str, Route]:
    routes: dict[str, Route] = {}
    optional = ("route_short_name", "route_long_name", "agency_id", *CONTINUOUS)
    for row in rows(files, "routes.txt", ("route_id", "route_type"), optional):
        route_id = row.cells["route_id"]
        name = row.cells["route_short_name"] or row.cells["route_long_name"] or route_id
        kind = whole_number(row, "route_type")
        route = Route(route_id, name, kind, row.cells["agency_id"], codes(row, CONTINUOUS))
        known = routes.setdefault(route_id, route)
        if (known.name, known.type) != (name, kind):
            raise row.error(f"The route_id {route_id!r} is used twice; give each route its own.")
    return routes


def chosen_routes(
    routes: Mapping[str, Route], wanted: Iterable[str] | None, notes: list[str]
) -> set[str]:
    rail = [route for route in routes.values() if route.type in MODES]
    others = [route for route in routes.values() if route.type not in MODES]
    if not rail:
        types = listed(str(route.type) for route in others) or "none"
        raise InputError(
            f"routes.txt has no rail route (its route types: {types}); give a feed with trams (0), "
            "metros (1), trains (2) or monorails (12)."
        )
    names = [wanted] if isinstance(wanted, str) else [str(name) for name in wanted or ()]
    if not names:
        if others:
            notes.append(
                f"Left out as not rail: {counted(len(others), 'route')}, "
                f"{listed(route.label for route in others)}. Their energy is in no total."
            )
        return {route.id for route in rail}
    chosen: set[str] = set()
    for name in names:
        found = [r.id for r in rail if r.id == name] or [r.id for r in rail if r.name == name]
        if not found:
            other = next((route for route in others if name in (route.id, route.name)), None)
            cause = f"has route_type {other.type}, not rail" if other else "is not in routes.txt"
            raise InputError(
                f"The route {name!r} {cause}; choose from {listed(r.label for r in rail)}."
            )
        chosen.update(found)
    return chosen


def mode_notes(routes: Iterable[Route]) -> Iterator[str]:
    by_mode = defaultdict(list)
    distinct = list(dict.fromkeys(routes))
    for route in distinct:
        by_mode[route.mode.name].append(route.label)
    if len(by_mode) > 1:
        kinds = "; ".join(f"{mode}: {listed(labels, 3)}" for mode, labels in by_mode.items())
        yield (
            f"The routes are of several kinds ({kinds}). One train drives them all, so some "
            "energies will be far off; choose the routes of one kind (--route)."
        )
    if racks := [route.label for route in distinct if route.type == RACK_RAILWAY]:
        yield (
            f"Rack railways are steep, and a feed has no gradients, so without a line the energy "
            f"is far too low uphill on {listed(racks)}."
        )


def read_trips(files: FeedFiles, routes: Mapping[str, Route], chosen: set[str]) -> TripList:
    trips: dict[str, ListedTrip] = {}
    seen: set[str] = set()
    services: set[str] = set()
    optional = ("shape_id", "block_id")
    for row in rows(files, "trips.txt", ("trip_id", "route_id", "service_id"), optional):
        trip_id, route_id = row.cells["trip_id"], row.cells["route_id"]
        if route_id not in routes:
            raise row.error(f"The route {route_id!r} is not in routes.txt; add it there.")
        if route_id in chosen or trip_id in trips:
            if not trip_id or trip_id in seen:
                cause = f"{trip_id!r} is used twice" if trip_id else "is blank"
                raise row.error(f"The trip_id {cause}; give each trip its own.")
            trips[trip_id] = ListedTrip(
                trip_id, routes[route_id], *(row.cells[c] for c in ("service_id", *optional))
            )
        seen.add(trip_id)
        services.add(row.cells["service_id"])
    return TripList(trips, seen, services)
