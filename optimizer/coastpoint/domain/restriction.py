"""A temporary speed restriction on a line."""

from dataclasses import replace

from coastpoint.domain.checks import converts_numbers, require_number
from coastpoint.domain.errors import InputError
from coastpoint.domain.line import SAME_PLACE, Line
from coastpoint.domain.train import MAX_SPEED
from coastpoint.domain.units import KMH


@converts_numbers
def with_restriction(line: Line, start: float, end: float, speed: float) -> Line:
    """The line with no limit above `speed` (m/s) between two positions (m), in either order."""
    if not 1 * KMH <= require_number("The restriction's speed", speed) <= MAX_SPEED:
        raise InputError(
            f"The restriction's speed is {speed / KMH:g} km/h ({speed:.4g} m/s); give 1 to "
            f"{MAX_SPEED / KMH:g} km/h."
        )
    sign = line.direction
    near, far = sorted(
        (
            sign * require_number("The restriction's start", start),
            sign * require_number("The restriction's end", end),
        )
    )
    place = f"The restriction from {start:g} m to {end:g} m"
    if far - near <= SAME_PLACE:
        raise InputError(f"{place} has no length; give two different positions.")
    first, last = line.stops[0].position, line.stops[-1].position
    if far <= sign * first or near >= sign * last:
        raise InputError(
            f"{place} is not on line {line.name!r}; give positions in metres from {first:g} to "
            f"{last:g}."
        )
    changes = {sign * position for position, _ in line.speed_limits}
    limits: list[tuple[float, float]] = []
    for along in sorted(changes | {max(near, min(changes)), far}):
        limit = limit_from(line, sign * along, sign)
        if near - SAME_PLACE <= along < far - SAME_PLACE:
            limit = min(limit, speed)
        if not limits or limit != limits[-1][1]:
            limits.append((sign * along, limit))
    return replace(line, speed_limits=limits)


def limit_from(line: Line, position: float, heading: float) -> float:
    """The limit (m/s) just past `position`, towards rising (1) or falling (−1) positions."""
    past = (position + heading * SAME_PLACE) * line.direction
    begun = [limit for start, limit in line.speed_limits if start * line.direction <= past]
    return begun[-1] if begun else line.speed_limits[0][1]
