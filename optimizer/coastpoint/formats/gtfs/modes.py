"""The kinds of railway that route types stand for."""

from typing import NamedTuple

from coastpoint.domain.units import KMH


class Mode(NamedTuple):
    """No train of the kind exceeds `top_speed`, and few average `fast` between stops (m/s)."""

    name: str
    top_speed: float
    fast: float


_TRAM = Mode("tram", 130 * KMH, 60 * KMH)
_METRO = Mode("metro", 180 * KMH, 80 * KMH)
_RAIL = Mode("rail", 450 * KMH, 110 * KMH)
_RAIL_REPLACEMENT = 110

RACK_RAILWAY = 116
MODES = {
    0: _TRAM,
    1: _METRO,
    2: _RAIL,
    12: _METRO,
    **{code: _RAIL for code in range(100, 400) if code // 100 != 2 and code != _RAIL_REPLACEMENT},
    **dict.fromkeys(range(400, 700), _METRO),
    **dict.fromkeys(range(900, 1000), _TRAM),
}
