"""Traction, cruising, coasting and braking on a real line, for a given price of time.

The price λ is the Lagrange multiplier of the running time, as work at the wheel (J/kg per second).
The costate (adjoint variable) θ is the traction work that one more joule of kinetic energy would
save. With ρ the share of traction energy that the electric brake recovers, the maximum principle
asks for full traction where θ > 1, coasting down to θ = ρ, the electric brake down to θ = 0, and
all brakes below that. A speed is held where θ stays at one of these three values.

An extremal is a path of speed and θ that follows this rule and the costate equation. A family of
them is traced backwards from the end of the run. At each node it gives θ as a function of speed,
and so the three speeds at which the regime switches. The train is then driven forwards by those.
"""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, direct_kernel, long_direct_kernel, variable
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.motion import Cell, cell_of, entry_speed_squared, exit_speed_squared
from coastpoint.simulator.problem import SpeedBounds
from coastpoint.simulator.sweeps import STALLED
from coastpoint.simulator.vehicle import Control, Vehicle, applied_force, available_force

MIN_SPEED = 0.2  # m/s, wherever the bounds allow it.
# The regimes, in order of falling θ. Switching curve k lies between regimes k and k + 1.
_TRACTION, _COAST, _ELECTRIC_BRAKE, _FULL_BRAKE = range(4)
# An extremal is dropped if the line between its neighbours misses less work than this share of v²,
# or misses θ by less than the second share of its distance from the nearest switch.
WORK_TOLERANCE, COSTATE_TOLERANCE = 1e-4, 0.15
MAX_EXTREMALS = 200
# A wide gap is filled with extremals at these ratios of v²: the first where θ is from 0 to 1.
# The third limits how far below the gap's upper end the filling starts.
FINE_RATIO, COARSE_RATIO, MAX_FILLED_RATIO = 1.1, 2.0, 32.0


class _Extremals(NamedTuple):
    """Room for the extremals at one node, in order of speed. θ is linear in v² between them."""

    speed_squared: Floats
    costate: Floats


def switching_curves(vehicle: Vehicle, bounds: SpeedBounds, price: float) -> Floats:
    """The v² at which θ is 1, ρ and 0: three columns, with a row for the exit of each cell."""
    curves = np.empty((len(bounds.mesh.length), 3))
    # Each of the three switches adds up to three extremals in a cell.
    exits, entries = (_Extremals(*np.empty((2, MAX_EXTREMALS + 9))) for _ in range(2))
    lowest = np.minimum(np.maximum(bounds.slowest, MIN_SPEED**2), bounds.fastest)
    _fill_curves(vehicle, bounds.mesh, lowest, bounds.fastest, price, exits, entries, curves)
    return curves


def switched_profile(vehicle: Vehicle, bounds: SpeedBounds, curves: Floats) -> Floats:
    """The squared speeds of the run that switches its regime at `curves`."""
    speed_squared = np.empty(len(bounds.fastest))
    _fill_profile(vehicle, bounds.mesh, bounds.slowest, bounds.fastest, curves, speed_squared)
    return speed_squared


@direct_kernel
def _fill_profile(
    vehicle: Vehicle,
    mesh: Mesh,
    slowest: Floats,
    fastest: Floats,
    curves: Floats,
    speed_squared: Floats,
) -> None:
    """In each cell, take the first regime that ends below its curve, or end on the curve before."""
    speed_squared[0] = fastest[0]
    for i in range(len(mesh.length)):
        cell, cap, reached = cell_of(mesh, i), 2 * fastest[i + 1] + 1, 0.0
        for regime in range(_FULL_BRAKE + 1):
            free = exit_speed_squared(vehicle, cell, _control(regime), speed_squared[i], cap)
            reached = free if regime == _TRACTION else max(free, curves[i, regime - 1])
            if regime == _FULL_BRAKE or reached <= curves[i, regime]:
                break
        speed_squared[i + 1] = min(
            max(reached, slowest[i + 1] * (1 + 1e-9), STALLED), fastest[i + 1]
        )


@long_direct_kernel
def _fill_curves(
    vehicle: Vehicle,
    mesh: Mesh,
    lowest: Floats,
    highest: Floats,
    price: float,
    exits: _Extremals,
    entries: _Extremals,
    curves: Floats,
) -> None:
    exits.speed_squared[0], exits.costate[0], count = highest[-1], 1.0, variable(1)
    for i in range(len(mesh.length) - 1, -1, -1):
        cell = cell_of(mesh, i)
        count = _cross_cell(vehicle, cell, highest[i], exits, count, entries, curves[i])
        if i > 0:
            before = mesh.length[i - 1]
            length = (before + cell.length) / 2
            drag = before * mesh.davis_c[i - 1] + cell.length * cell.davis_c
            node = _Node(price * length, vehicle.davis_b * length, drag, _recovered(vehicle, cell))
            count = _cross_node(node, lowest[i], highest[i], entries, count, exits)


@cell_kernel
def _cross_cell(
    vehicle: Vehicle,
    cell: Cell,
    highest: float,
    exits: _Extremals,
    count: int,
    entries: _Extremals,
    switches: Floats,
) -> int:
    """Trace `count` extremals back through a cell. Fills `switches`, and returns the new count.

    Where θ passes a switching value, any force between the two regimes is optimal. New extremals
    start there: one in each regime, and one that holds the speed. At a bound on speed θ may jump,
    so the switching values that the family does not reach are passed at its ends.
    """
    recovered, regime, made = _recovered(vehicle, cell), variable(_TRACTION), 0
    speeds_squared, costates = exits
    j, is_leaving_switch = 0, False
    while j < count or regime < _FULL_BRAKE or is_leaving_switch:
        used, is_new = regime, is_leaving_switch
        if is_leaving_switch:
            leaving, costate = switches[regime - 1], _switching_costate(regime - 1, recovered)
            is_leaving_switch = False
        elif j == count or costates[j] < _switching_costate(regime, recovered):
            leaving = speeds_squared[min(j, count - 1)]
            costate = _switching_costate(regime, recovered)
            if 0 < j < count:
                share = (costate - costates[j]) / (costates[j - 1] - costates[j])
                leaving += min(share, 1.0) * (speeds_squared[j - 1] - leaving)
            switches[regime], regime, is_leaving_switch = leaving, regime + 1, True
        else:
            leaving, costate, j = speeds_squared[j], costates[j], j + 1
        if made > 0 and entries.speed_squared[made - 1] >= highest:
            continue
        cap = 2 * max(highest, leaving)
        entry = max(entry_speed_squared(vehicle, cell, _control(used), leaving, cap), -cap)
        if made > 0:
            last = entries.speed_squared[made - 1]
            if is_new and last < leaving and leaving < entry:
                entries.speed_squared[made], entries.costate[made] = leaving, costate
                made += 1
            entry = max(entry, last)
        entries.speed_squared[made] = entry
        entries.costate[made] = _costate_at_entry(vehicle, cell, used, entry, leaving, costate)
        made += 1
    return made


@cell_kernel
def _costate_at_entry(
    vehicle: Vehicle, cell: Cell, regime: int, entry: float, leaving: float, costate: float
) -> float:
    """The part of the costate equation that comes from a force limit that varies with speed."""
    if regime == _COAST:
        return costate
    speed = max((math.sqrt(max(entry, 0.0)) + math.sqrt(leaving)) / 2, MIN_SPEED)
    force, slope = applied_force(vehicle, _control(regime), cell.max_power, speed)
    resistance = cell.constant_resistance + speed * (vehicle.davis_b + speed * cell.davis_c)
    if not -cell.deceleration < force - resistance < cell.acceleration:
        force, slope = resistance - cell.deceleration, vehicle.davis_b + 2 * cell.davis_c * speed
    duration, force_price = cell.length / speed, 1.0
    if regime != _TRACTION:
        force_price = _recovered(vehicle, cell)
    if regime == _FULL_BRAKE:
        electric, electric_slope = available_force(vehicle.electric, speed)
        if -force > electric:
            costate, force_price = costate + force_price * electric_slope * duration, 0.0
    # Implicit where the force falls with speed, since a step in a force curve makes this stiff.
    growth = 1 + slope * duration if slope > 0 else 1 / (1 - slope * duration)
    return force_price + (costate - force_price) * growth


class _Node(NamedTuple):
    """λ and the terms of r′(v), each times the length of the two half cells beside a node."""

    price: float
    davis_b: float
    twice_davis_c: float
    recovered: float


@cell_kernel
def _cross_node(
    node: _Node, lowest: float, highest: float, entries: _Extremals, count: int, exits: _Extremals
) -> int:
    """Cut the family to the bounds on v², and carry it past a node. Returns the new count."""
    speeds_squared, costates = entries
    made = variable(0)
    for j in range(count):
        upper, before = speeds_squared[j], max(j - 1, 0)
        if upper < lowest and j < count - 1:
            continue
        lower = speeds_squared[before]
        slope = (costates[j] - costates[before]) / (upper - lower) if upper > lower else 0.0
        start, end = min(max(lower, lowest), highest), min(max(upper, lowest), highest)
        if made == 0 and start < end:
            made = _keep(node, start, costates[j] + slope * (start - upper), exits, made)
        # λ/v³ is far from linear across a wide gap.
        ratio = FINE_RATIO if costates[j] <= 1 and costates[before] >= 0 else COARSE_RATIO
        between = max(start, end / MAX_FILLED_RATIO) * ratio
        while between * ratio < end:
            made = _keep(node, between, costates[j] + slope * (between - upper), exits, made)
            between *= ratio
        made = _keep(node, end, costates[j] + slope * min(end - upper, 0.0), exits, made)
        if upper >= highest:
            break
    return made


@cell_kernel
def _keep(node: _Node, v_squared: float, costate: float, kept: _Extremals, count: int) -> int:
    """Step dθ/ds = (θ·v²·r′(v) − λ)/v³ backwards, and add the extremal to the `count` kept ones.

    It replaces the last of them if that adds nothing to its neighbours. Returns the new count.
    """
    speed = math.sqrt(max(v_squared, STALLED))
    costate = (costate * speed**3 + node.price) / (
        speed * speed * (speed + node.davis_b + node.twice_davis_c * speed)
    )
    if count >= 2:
        first, middle = kept.costate[count - 2], kept.costate[count - 1]
        width = v_squared - kept.speed_squared[count - 2]
        part = kept.speed_squared[count - 1] - kept.speed_squared[count - 2]
        missed = abs((middle - first) * width - (costate - first) * part)
        allowed = max(
            WORK_TOLERANCE * v_squared, COSTATE_TOLERANCE * max(middle - 1, -middle) * width
        )
        spans_switch = (
            (first >= 1 > costate) or (first >= node.recovered > costate) or (first >= 0 > costate)
        )
        leaves_gap = 0 <= middle <= 1 and v_squared > FINE_RATIO**2 * kept.speed_squared[count - 2]
        if count == MAX_EXTREMALS or (missed <= allowed and not (spans_switch or leaves_gap)):
            count -= 1
    kept.speed_squared[count], kept.costate[count] = v_squared, costate
    return count + 1


@cell_kernel
def _control(regime: int) -> Control:
    return Control(
        1.0 if regime == _TRACTION else 0.0,
        1.0 if regime >= _ELECTRIC_BRAKE else 0.0,
        1.0 if regime == _FULL_BRAKE else 0.0,
    )


@cell_kernel
def _switching_costate(regime: int, recovered: float) -> float:
    """The θ below which the next regime takes over."""
    return (1.0, recovered, 0.0, -math.inf)[regime]


@cell_kernel
def _recovered(vehicle: Vehicle, cell: Cell) -> float:
    """ρ. Nothing is recovered where the train has no supply."""
    if cell.max_power == 0:
        return 0.0
    return vehicle.traction_efficiency * vehicle.regeneration_efficiency
