"""The unit of shape_dist_traveled, which GTFS leaves open."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

from coastpoint.domain.errors import InputError
from coastpoint.domain.wording import listed

METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}

# Track over what the coordinates measure. The range is narrower than a mile is to a kilometre, so
# that at most one unit fits.
_LEAST_DETOUR, _MOST_DETOUR = 0.9, 1.4
_CHOICES = ", ".join(METRES_PER_UNIT)


def check_unit(unit: str | None) -> None:
    if unit is not None and unit not in METRES_PER_UNIT:
        raise InputError(f"The distance unit {unit!r} is not known; give one of {_CHOICES}.")


def units_by_route(
    metres_per_unit: Mapping[str, Sequence[float]], stated: str | None, notes: list[str]
) -> dict[str, str]:
    """From each leg's length by the coordinates over its length as given.

    Route by route, since a feed that joins several agencies may mix their units.
    """
    units = {}
    routes_by_unit = defaultdict(list)
    for route, samples in metres_per_unit.items():
        scale = median(samples) if samples else None
        fitting = _unit_near(scale) if scale else None
        unit = stated or fitting
        if unit is None:
            cause = (
                f"one unit is about {scale:.3g} m by the coordinates"
                if scale
                else "its stops have no coordinates to check it against"
            )
            raise InputError(
                f"stop_times.txt: The unit of shape_dist_traveled on route {route} cannot be "
                f"established, as {cause}; give the distance unit, one of {_CHOICES}."
            )
        units[route] = unit
        if not stated or (scale and fitting != stated):
            routes_by_unit[fitting].append(route)
    for fitting, routes in routes_by_unit.items():
        where = "" if len(routes) == len(units) else f" on {listed(routes)}"
        if stated:
            notes.append(
                f"shape_dist_traveled is read in {stated} as given, but the coordinates{where} "
                f"{f'point to {fitting}' if fitting else 'do not agree'}; check the unit."
            )
        else:
            notes.append(
                f"shape_dist_traveled{where} is read in {fitting}, the one unit that agrees with "
                "the coordinates."
            )
    return units


def _unit_near(scale: float) -> str | None:
    for unit, metres in METRES_PER_UNIT.items():
        if _LEAST_DETOUR <= metres / scale <= _MOST_DETOUR:
            return unit
    return None
