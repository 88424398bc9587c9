"""Where to put a mesh's nodes before anything is known of the speed."""

import numpy as np

from coastpoint.compiled import Floats, Indices, kernel
from coastpoint.domain.errors import InputError
from coastpoint.simulator.route import Course
from coastpoint.simulator.vehicle import Vehicle

# A hair under 100 m, so that rounded positions still lie at most 100 m apart.
MAX_CELL = 100.0 - 1e-6
# Accelerations over shorter cells (m) would be mostly rounding error.
MIN_CELL = 0.01
# Changes of gradient nearer than this (m) to another node get no node of their own.
MIN_GRADIENT_CELL = 0.5
# Air drag may take this much, times two, of the square of speed in one cell.
MAX_DRAG_SHARE = 0.1
# Cells double in length away from a stop, where speed changes fastest over distance.
STOP_GRADING = np.array([1.0, 3.0, 7.0, 15.0, 31.0, 63.0, 127.0])


def base_nodes(vehicle: Vehicle, course: Course) -> Floats:
    """Nodes at every change along the route, closer together towards the stops."""
    nodes = with_line_changes(course, course.points)
    drag = vehicle.air_drag + course.tunnel_drag.values.max()
    longest = MAX_CELL if drag * MAX_CELL < MAX_DRAG_SHARE else MAX_DRAG_SHARE / drag
    if longest < 1:
        raise InputError(
            "The train's air resistance would stop it within metres; check the units of its mass "
            "and of its resistance coefficients."
        )
    return no_longer_than(merge(nodes, _near_stops(course.stops), MIN_GRADIENT_CELL), longest)


def with_line_changes(course: Course, nodes: Floats) -> Floats:
    """`nodes`, and one wherever the limit, the supply, the gradient or a tunnel changes."""
    for steps in (course.limit, course.unfed, course.starting):
        if len(steps.edges):
            nodes = merge(nodes, steps.changes(), MIN_CELL)
    changes = np.concatenate((course.gravity.changes(), course.tunnel_drag.changes()))
    if course.train_length > 0:
        changes = np.concatenate((changes, changes + course.train_length))
    return merge(nodes, np.sort(changes), MIN_GRADIENT_CELL)


def no_longer_than(nodes: Floats, length: float | Floats) -> Floats:
    return subdivide(nodes, np.ceil(np.diff(nodes) / length - 1e-9).astype(np.intp))


def _near_stops(stops: Floats) -> Floats:
    starts, ends = stops[:-1, np.newaxis], stops[1:, np.newaxis]
    half = (ends - starts) / 2
    offsets = np.minimum(STOP_GRADING, half)
    return np.sort(np.concatenate((starts + offsets, ends - offsets)), axis=None)


def merge(nodes: Floats, candidates: Floats, min_gap: float) -> Floats:
    """Add the ascending `candidates` that lie within `nodes` and `min_gap` from all others."""
    merged = np.empty(len(nodes) + len(candidates))
    return merged[: _merge(nodes, candidates, min_gap, merged)]


@kernel
def _merge(nodes: Floats, candidates: Floats, min_gap: float, merged: Floats) -> int:
    merged[0] = nodes[0]
    count, waiting = 1, 0
    for i in range(1, len(nodes)):
        while waiting < len(candidates) and candidates[waiting] <= nodes[i] - min_gap:
            if candidates[waiting] >= merged[count - 1] + min_gap:
                merged[count] = candidates[waiting]
                count += 1
            waiting += 1
        merged[count] = nodes[i]
        count += 1
    return count


def subdivide(nodes: Floats, parts: Indices) -> Floats:
    """Cut each cell into its number of equal `parts`, but none under `MIN_CELL`."""
    finer = np.empty(len(nodes) + int(parts.sum()))
    return finer[: _subdivide(nodes, parts, finer)]


@kernel
def _subdivide(nodes: Floats, parts: Indices, finer: Floats) -> int:
    filled = 0
    for i in range(len(parts)):
        length = nodes[i + 1] - nodes[i]
        count = max(min(parts[i], int(length / MIN_CELL)), 1)
        finer[filled] = nodes[i]
        for part in range(1, count):
            finer[filled + part] = nodes[i] + length * part / count
        filled += count
    finer[filled] = nodes[-1]
    return filled + 1
