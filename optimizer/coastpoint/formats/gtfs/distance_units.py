"""The units of shape_dist_traveled, which GTFS leaves open."""

from coastpoint.domain.errors import InputError

METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}

# Track over what the coordinates measure. The range is narrower than a mile is to a kilometre, so
# that at most one unit fits.
_LEAST_DETOUR, _MOST_DETOUR = 0.9, 1.4
CHOICES = ", ".join(METRES_PER_UNIT)


def check_unit(unit: str | None) -> None:
    if unit is not None and unit not in METRES_PER_UNIT:
        raise InputError(f"The distance unit {unit!r} is not known; give one of {CHOICES}.")


def unit_near(scale: float) -> str | None:
    """From a length by the coordinates over that length as given."""
    for unit, metres in METRES_PER_UNIT.items():
        if _LEAST_DETOUR * scale <= metres <= _MOST_DETOUR * scale:
            return unit
    return None
