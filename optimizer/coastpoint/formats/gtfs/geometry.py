"""Distances on the ground.

Points are in metres from the Earth's centre, where no latitude or meridian is a special case.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

MAX_OFFSET = 300.0

# WGS 84, which GTFS prescribes.
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
# Where a shape passes a stop twice, this prefers the shorter trip to a slightly nearer track.
_OFFSET_PER_METRE_RUN = 0.01
_CLEARLY_NEARER = 20.0


def points_at(latitudes_and_longitudes: ArrayLike) -> Array:
    latitude, longitude = np.radians(latitudes_and_longitudes).T
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])


def straight_legs(points: Array) -> Array:
    return np.linalg.norm(np.diff(points, axis=0), axis=1)


def legs_along(shape: Array, stops: Array) -> Array | None:
    """The lengths between the stops on the shape, or None if it does not pass them in turn."""
    # Some feeds give both directions the same shape.
    fits = [fit for points in (shape, shape[::-1]) if (fit := _fit(points, stops))]
    if not fits:
        return None
    # A tie, as on a ring, goes to the direction as drawn.
    offsets, positions = fits[0]
    if fits[-1][0] < offsets - _CLEARLY_NEARER:
        positions = fits[-1][1]
    return np.diff(np.round(positions))


def _fit(shape: Array, stops: Array) -> tuple[float, Array] | None:
    """The stops' total offset, and their positions: in order, and as near as can be.

    Each stop's nearest point would not do: a loop or a reversal passes one place twice.
    So this is dynamic programming over stops and segments.
    """
    lengths = straight_legs(shape)
    moves = lengths > 0
    origins, steps, lengths = shape[:-1][moves], np.diff(shape, axis=0)[moves], lengths[moves]
    if not lengths.size:
        return None
    starts = np.cumsum(lengths) - lengths
    segments = np.arange(lengths.size)
    positions: list[Array] = []
    predecessors = []
    cost = np.zeros(lengths.size)
    for stop in stops:
        share = np.clip(np.einsum("ij,ij->i", stop - origins, steps) / lengths**2, 0, 1)
        offset = np.linalg.norm(origins + share[:, None] * steps - stop, axis=1)
        position = starts + share * lengths
        if positions:
            least = np.minimum.accumulate(cost)
            cheapest = np.maximum.accumulate(np.where(cost == least, segments, 0))
            # The last segment on which the stop before would lie at least a metre back.
            reach = np.searchsorted(positions[-1], position - 1, side="right") - 1
            predecessors.append(cheapest[reach])
            cost = np.where(reach >= 0, least[reach], np.inf)
        else:
            cost = -_OFFSET_PER_METRE_RUN * position
        cost = cost + np.where(offset <= MAX_OFFSET, offset, np.inf)
        positions.append(position)
    cost += _OFFSET_PER_METRE_RUN * positions[-1]
    chosen = [int(np.argmin(cost))]
    if np.isinf(total := cost[chosen[0]]):
        return None
    for predecessor in reversed(predecessors):
        chosen.append(predecessor[chosen[-1]])
    found = np.array([p[at] for p, at in zip(positions, reversed(chosen), strict=True)])
    total -= _OFFSET_PER_METRE_RUN * (found[-1] - found[0])
    # A shape may end short of a terminus, and the train does not.
    if chosen[-1] == 0:
        found[0] += min(0, (stops[0] - shape[0]) @ steps[0] / lengths[0])
    if chosen[0] == segments[-1]:
        found[-1] += max(0, (stops[-1] - shape[-1]) @ steps[-1] / lengths[-1])
    return total, found
