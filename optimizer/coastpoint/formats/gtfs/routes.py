"""Which routes are wanted, and their trips."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from coastpoint.domain.errors import InputError
from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.cells import whole_number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.rows import rows

_TRAM_METRO_RAIL_MONORAIL = {0, 1, 2, 12}
_EXTENDED_RAIL = {*range(100, 200), *range(300, 700), *range(900, 1000)}
_RAIL_REPLACEMENT = 110
_RAIL_TYPES = _TRAM_METRO_RAIL_MONORAIL | _EXTENDED_RAIL - {_RAIL_REPLACEMENT}


class Route(NamedTuple):
    id: str
    name: str
    type: int

    @property
    def label(self) -> str:
        return self.id if self.name == self.id else f"{self.name} ({self.id})"


class ListedTrip(NamedTuple):
    """A row of trips.txt."""

    id: str
    route: Route
    service_id: str
    shape_id: str


def read_routes(files: FeedFiles) -> dict[str, Route]:
    routes: dict[str, Route] = {}
    names = ("route_short_name", "route_long_name")
    for row in rows(files, "routes.txt", ("route_id", "route_type"), names):
        route_id = row.cells["route_id"]
        name = row.cells["route_short_name"] or row.cells["route_long_name"] or route_id
        route = Route(route_id, name, whole_number(row, "route_type"))
        if routes.setdefault(route_id, route) != route:
            raise row.error(f"The route_id {route_id!r} is used twice; give each route its own.")
    return routes


def chosen_routes(
    routes: Mapping[str, Route], wanted: Iterable[str] | None, notes: list[str]
) -> set[str]:
    rail = [route for route in routes.values() if route.type in _RAIL_TYPES]
    others = [route for route in routes.values() if route.type not in _RAIL_TYPES]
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
                f"{listed(route.label for route in others)}."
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


def read_trips(
    files: FeedFiles, routes: Mapping[str, Route], chosen: set[str]
) -> dict[str, ListedTrip]:
    trips: dict[str, ListedTrip] = {}
    seen: set[str] = set()
    for row in rows(files, "trips.txt", ("trip_id", "route_id", "service_id"), ("shape_id",)):
        trip_id, route_id = row.cells["trip_id"], row.cells["route_id"]
        if route_id not in routes:
            raise row.error(f"The route {route_id!r} is not in routes.txt; add it there.")
        if route_id in chosen or trip_id in trips:
            if not trip_id or trip_id in seen:
                cause = f"{trip_id!r} is used twice" if trip_id else "is blank"
                raise row.error(f"The trip_id {cause}; give each trip its own.")
            trips[trip_id] = ListedTrip(
                trip_id, routes[route_id], row.cells["service_id"], row.cells["shape_id"]
            )
        seen.add(trip_id)
    return trips
