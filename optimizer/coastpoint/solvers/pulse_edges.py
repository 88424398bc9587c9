"""Where traction ends and begins, if part load is replaced by the best force and by coasting.

Against the run at part load, the train gains kinetic energy while it pulls and loses it while it
coasts. It switches when that *surplus* reaches half the ripple or the speed limit, or when only one
phase is left in which to return it to 0.
"""

from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel, kernel, spliced_kernel, variable
from coastpoint.simulator.scoring.regimes import FORCE_THRESHOLD

MIN_PHASE = 0.005  # m
# Part load in up to this many cells, between traction and no traction, is one switch.
SWITCHING_CELLS = 2
AT_LIMIT = 0.9999  # Of the squared speed limit.
UNLIMITED_RIPPLE = 1e9


class PartLoad(NamedTuple):
    """A run's part load. Forces and energies are divided by the inertial mass."""

    nodes: Floats
    speed_squared: Floats
    max_speed_squared: Floats
    # The rest is by cell.
    force: Floats
    best_force: Floats
    gain: Floats  # Per metre, from the best force in place of this one; 0 if it is no part load.
    ripple: Floats  # In kinetic energy; 0 where pulses do not pay.


@kernel
def fill_edges(cells: PartLoad, may_pulse: bool, edges: Floats) -> tuple[int, float]:
    """Where each phase without traction starts and ends. Returns the count, and the pulses' gain.

    The train pulls after an even number of edges.
    """
    count, first, by_pulses = variable(0), variable(0), 0.0
    while first < len(cells.force):
        last = _switch_end(cells, first, count % 2 == 0)
        is_switch = last > first
        while may_pulse and not is_switch and last < len(cells.force) and cells.ripple[last] > 0:
            by_pulses += cells.gain[last] * (cells.nodes[last + 1] - cells.nodes[last])
            last += 1
        if last > first:
            count = _alternate(cells, first, last, is_switch, edges, count)
        elif (count % 2 == 0) != (cells.force[first] > FORCE_THRESHOLD):
            edges[count], count = cells.nodes[first], count + 1
        first = max(last, first + 1)
    return count, by_pulses


@inner_kernel
def _switch_end(cells: PartLoad, first: int, pulls: bool) -> int:
    """The end of the cells from `first` in which traction ends or begins; or else `first`."""
    if cells.gain[first] == 0 or (first > 0 and cells.gain[first - 1] > 0):
        return first
    for last in range(first + 1, min(first + SWITCHING_CELLS + 1, len(cells.gain))):
        if cells.gain[last] == 0:
            inner = first + 1 if pulls else last - 1
            is_cruising = cells.speed_squared[inner] > AT_LIMIT * cells.max_speed_squared[inner]
            return first if is_cruising or pulls == (cells.force[last] > FORCE_THRESHOLD) else last
    return first


@spliced_kernel
def _alternate(
    cells: PartLoad, first: int, last: int, is_switch: bool, edges: Floats, count: int
) -> int:
    """Add the edges in one stretch of part load. Returns their new count."""
    nodes, force, best = cells.nodes, cells.force, cells.best_force
    # What coasting, or pulling, up to the stretch's end would take from the surplus or add to it.
    surplus = can_lose = can_gain = 0.0
    for i in range(first, last):
        can_lose += force[i] * (nodes[i + 1] - nodes[i])
        can_gain += (best[i] - force[i]) * (nodes[i + 1] - nodes[i])
    for i in range(first, last):
        place, ripple = nodes[i], UNLIMITED_RIPPLE if is_switch else cells.ripple[i]
        headroom = (cells.max_speed_squared[i] - cells.speed_squared[i]) / 2
        at_exit = (cells.max_speed_squared[i + 1] - cells.speed_squared[i + 1]) / 2
        slope = (at_exit - headroom) / (nodes[i + 1] - place)
        while count < len(edges) - len(nodes):
            if count % 2 == 0:
                rate = best[i] - force[i]
                ahead = min((ripple / 2 - surplus) / rate, (can_lose - surplus) / best[i])
                if rate > slope:
                    ahead = min(ahead, (headroom - surplus) / (rate - slope))
            else:
                rate, lowest = -force[i], min(headroom, ripple / 2) - ripple
                ahead = min((lowest - surplus) / rate, (can_gain + surplus) / best[i])
            ahead = max(ahead, MIN_PHASE)
            step = min(ahead, nodes[i + 1] - place)
            surplus, headroom = surplus + rate * step, headroom + slope * step
            can_lose -= force[i] * step
            can_gain -= (best[i] - force[i]) * step
            if step < ahead:
                break
            place += step
            edges[count], count = place, count + 1
    return count
