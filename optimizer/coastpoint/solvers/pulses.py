"""Cruising by alternating traction and coasting, for drivetrains that are inefficient at part load.

An optimiser's cost is convex in force (see `cost_tables`), so it treats part load as being as
efficient as the best load. Alternating between the best load and coasting makes that true. The same
holds within one cell, if traction ends or begins there: a node at the switching point removes the
part load.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats, inner_kernel, kernel, variable
from coastpoint.domain.units import KMH, KWH
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.nodes import merge
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import TRACTION_SIDE, cost_tables

# The speed falls by at most this (m/s) between two pulses, and by at most this share of itself.
MAX_RIPPLE, MAX_RIPPLE_SHARE = 2.5 * KMH, 0.04
# The ripple is large enough to make each pulse and each coast about this long (s), or else (m).
MIN_PHASE_TIME, MIN_PHASE_LENGTH = 0.25, 8.0
# Pulse only where that saves this share of the traction, at this share of the best force or less.
MIN_GAIN, MAX_LOAD = 5e-4, 0.97
# A ripple costs energy: at a speed limit it lowers the mean speed, and elsewhere it leaves the most
# efficient speed. If it can, it is kept so small that this is at most this share of the traction.
RIPPLE_LOSS = 4e-4
# Pulses must save this share of the work of traction, and switching points alone the second.
MIN_SAVING, MIN_SWITCHING_SAVING = 2e-4, 5e-5
# Part load in up to this many cells, between traction and no traction, is one switch.
SWITCHING_CELLS = 2
MIN_FORCE = 1e-3  # m/s²; a cell with less coasts.
MIN_CELL = 0.05  # m
AT_LIMIT = 0.9999  # Of the squared speed limit.

# Solves within the bounds, and coasts in the flagged cells as far as the train can.
CoastingSolver = Callable[[SpeedBounds, Flags], Solution | None]


class _PartLoad(NamedTuple):
    """By cell. Forces and energies are divided by the inertial mass."""

    force: Floats
    best_force: Floats
    gain: Floats  # Per metre, from the best force in place of this one; 0 if it is no part load.
    ripple: Floats  # In kinetic energy; 0 where pulses do not pay.


def with_pulses(
    problem: Problem,
    convex: Solution,
    solve: CoastingSolver,
    steady: bool = False,
    finer: Floats | None = None,
) -> Solution:
    """A solution of the convex cost with its part load removed, if that is better.

    `steady` only places switching points, and holds the speed elsewhere. If the mesh should be
    refined anyway, the pulses are added to those `finer` nodes.
    """
    route, nodes = problem.route, convex.mesh.nodes
    if route.powertrain.is_piecewise_linear or convex.time_multiplier is None:
        return convex
    if not cost_tables(route).has_part_load[TRACTION_SIDE]:
        return convex
    before = convex.trajectory(route)
    part_load = _part_load_of(before, convex.time_multipliers)
    work = np.maximum(part_load.force, 0.0) @ convex.mesh.length
    if part_load.gain @ convex.mesh.length <= MIN_SWITCHING_SAVING * work:
        return convex
    most_phases = (part_load.gain > 0) @ (
        before.states.duration / MIN_PHASE_TIME + convex.mesh.length / MIN_PHASE_LENGTH
    )
    edges = np.empty(4 * len(nodes) + 2 * int(most_phases))
    for pulsing in (not steady, False):
        count, by_pulses = _fill_edges(
            nodes, convex.speed_squared, convex.mesh.max_speed_squared, part_load, pulsing, edges
        )
        if not 0 < by_pulses < MIN_SAVING * work:
            break
    if not count:
        return convex
    merged = merge(nodes if finer is None else finer, edges[:count], MIN_CELL)
    mesh = mesh_of(route.vehicle, route.track, merged)
    coasting = edges[:count].searchsorted(mesh.nodes[:-1] + mesh.length / 2) % 2 == 1
    speed_bounds = problem.speed_bounds(mesh)
    if speed_bounds is None or (pulsed := solve(speed_bounds, coasting)) is None:
        return convex
    saving = (before.energy - pulsed.trajectory(route).energy) / KWH
    if saving <= 0:
        return convex
    warning = (
        f"The train cruises by pulses of traction and coasting, which saves about {saving:.3g} "
        "kWh because its drivetrain is less efficient at part load. The steady option holds speeds."
    )
    # With its switching points fixed, a run has the wrong marginal cost of time.
    pulsed = pulsed.with_multipliers_of(convex)
    return replace(pulsed, warnings=(*pulsed.warnings, warning)) if by_pulses else pulsed


def _part_load_of(run: Trajectory, time_multiplier: Floats) -> _PartLoad:
    route, mesh, states = run.route, run.mesh, run.states
    vehicle, inertia = route.vehicle, route.scenario.train.inertial_mass
    best = cost_tables(route).best_force_at(mesh.source, states.speed)
    best = np.minimum(best, states.max_traction)
    best = np.minimum(best, mesh.acceleration + states.force - states.acceleration)
    part_load = _PartLoad(states.force, best, *np.zeros((2, len(best))))
    cells = np.flatnonzero((states.force > MIN_FORCE) & (states.force < MAX_LOAD * best))
    force, best, speed = states.force[cells], best[cells], states.speed[cells]
    ripple = np.minimum(MAX_RIPPLE, MAX_RIPPLE_SHARE * speed)
    loads = inertia * np.array([0 * force, force, best, best, best])
    speeds = np.array([speed, speed, speed, speed - ripple / 2, speed + ripple / 2])
    energies = route.powertrain.steady_powers(mesh.source[cells], loads, speeds) / (
        inertia * speeds
    )
    idle, steady, pulsed, slower, faster = energies
    gain = steady - idle - (pulsed - idle) * force / best
    gain *= gain > MIN_GAIN * force
    lost_share = (slower + faster - 2 * pulsed) / (4 * best)
    ripple /= np.maximum(lost_share / RIPPLE_LOSS, 1.0)

    drag_slope = (vehicle.davis_b + 2 * mesh.davis_c[cells] * speed) / vehicle.traction_efficiency
    time_cost = time_multiplier[cells] / inertia + vehicle.auxiliary_power
    loss_per_ripple = np.maximum(time_cost / speed**2 - drag_slope, 1e-9) / 2
    headroom = mesh.speed_limit[cells] - speed
    ripple = np.minimum(ripple, RIPPLE_LOSS * force / loss_per_ripple + 2 * headroom)
    phase = np.minimum(MIN_PHASE_TIME, MIN_PHASE_LENGTH / speed)
    ripple = np.maximum(ripple, phase * np.maximum(force, best - force))
    pays = (gain > loss_per_ripple * (ripple - 2 * headroom)) & (ripple < speed / 5)
    part_load.gain[cells], part_load.ripple[cells] = gain, pays * ripple * speed
    return part_load


@kernel
def _fill_edges(
    nodes: Floats,
    speed_squared: Floats,
    max_speed_squared: Floats,
    cells: _PartLoad,
    pulsing: bool,
    edges: Floats,
) -> tuple[int, float]:
    """Where each phase without traction starts and ends. Returns the count, and the pulses' gain.

    In a stretch of part load, the train gains kinetic energy on the given run while it pulls, and
    loses it while it coasts. It switches when that `surplus` reaches half the ripple or the speed
    limit, or when only one phase is left in which to return it to 0.
    """
    force, best = cells.force, cells.best_force
    count, by_pulses, pulls, first = 0, 0.0, variable(True), variable(0)
    while first < len(force):
        last = _switch_end(speed_squared, max_speed_squared, cells, first, pulls)
        is_switch = last > first
        if not is_switch:
            while pulsing and last < len(force) and cells.gain[last] * cells.ripple[last] > 0:
                last += 1
        if last == first:
            if pulls != (force[first] > MIN_FORCE):
                edges[count], count, pulls = nodes[first], count + 1, not pulls
            first += 1
            continue
        surplus = can_lose = can_gain = 0.0
        for i in range(first, last):
            length = nodes[i + 1] - nodes[i]
            can_lose, can_gain = can_lose + force[i] * length, can_gain + best[i] * length
            by_pulses += 0.0 if is_switch else cells.gain[i] * length
        can_gain -= can_lose
        for i in range(first, last):
            place, length, ripple = nodes[i], nodes[i + 1] - nodes[i], cells.ripple[i]
            if is_switch:
                ripple = 1e9
            headroom = (max_speed_squared[i] - speed_squared[i]) / 2
            slope = ((max_speed_squared[i + 1] - speed_squared[i + 1]) / 2 - headroom) / length
            while place < nodes[i + 1] and count < len(edges) - len(nodes):
                rate = best[i] - force[i] if pulls else -force[i]
                if pulls:
                    ahead = min((ripple / 2 - surplus) / rate, (can_lose - surplus) / best[i])
                    if rate > slope:
                        ahead = min(ahead, (headroom - surplus) / (rate - slope))
                else:
                    lowest = min(headroom, ripple / 2) - ripple
                    ahead = min((lowest - surplus) / rate, (can_gain + surplus) / best[i])
                ahead = max(ahead, MIN_CELL / 10)
                step = min(ahead, nodes[i + 1] - place)
                surplus, headroom = surplus + rate * step, headroom + slope * step
                can_lose -= force[i] * step
                can_gain -= (best[i] - force[i]) * step
                if step < ahead:
                    break
                place += step
                edges[count], count, pulls = place, count + 1, not pulls
        first = last
    return count, by_pulses


@inner_kernel
def _switch_end(
    speed_squared: Floats, max_speed_squared: Floats, cells: _PartLoad, first: int, pulls: bool
) -> int:
    """The end of the cells from `first` in which traction ends or begins; or else `first`."""
    if cells.gain[first] == 0 or (first > 0 and cells.gain[first - 1] > 0):
        return first
    for last in range(first + 1, min(first + SWITCHING_CELLS + 1, len(cells.gain))):
        if cells.gain[last] == 0:
            inner = first + 1 if pulls else last - 1
            is_cruising = speed_squared[inner] > AT_LIMIT * max_speed_squared[inner]
            return first if is_cruising or pulls == (cells.force[last] > MIN_FORCE) else last
    return first
