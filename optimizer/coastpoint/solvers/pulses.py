"""Cruising by alternating traction and coasting, for drivetrains that are inefficient at part load.

An optimiser's cost is convex in force (see `cost_tables`), so it treats part load as being as
efficient as the best load. Alternating between the best load and coasting makes that true. The same
holds within one cell, if traction ends or begins there: a node at the switching point removes the
part load.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.units import KMH, KWH
from coastpoint.simulator.nodes import merge
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.scoring.regimes import FORCE_THRESHOLD
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import TRACTION_SIDE, cost_tables
from coastpoint.solvers.pulse_edges import PartLoad, fill_edges
from coastpoint.solvers.refinement import bounds_on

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
MIN_EDGE_GAP = 0.05  # m; an edge that is nearer to another node gets no node of its own.

# Solves within the bounds, and coasts in the flagged cells as far as the train can.
CoastingSolver = Callable[[SpeedBounds, Flags], Solution | None]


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
    route = problem.route
    if route.powertrain.is_piecewise_linear or convex.time_multiplier is None:
        return convex
    if not cost_tables(route).has_part_load[TRACTION_SIDE]:
        return convex
    before = convex.trajectory(route)
    edges, has_pulses = _coasting_edges(before, _part_load_of(convex, before), steady)
    if not len(edges):
        return convex
    nodes = merge(convex.mesh.nodes if finer is None else finer, edges, MIN_EDGE_GAP)
    coasting = edges.searchsorted(nodes[:-1] + np.diff(nodes) / 2) % 2 == 1
    speed_bounds = bounds_on(problem, nodes)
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
    return replace(pulsed, warnings=(*pulsed.warnings, warning)) if has_pulses else pulsed


def _coasting_edges(run: Trajectory, part_load: PartLoad, steady: bool) -> tuple[Floats, bool]:
    """Where each phase without traction starts and ends, if that pays; and if any are pulses."""
    length = run.mesh.length
    work = np.maximum(part_load.force, 0.0) @ length
    if part_load.gain @ length <= MIN_SWITCHING_SAVING * work:
        return np.empty(0), False
    most_phases = run.states.duration / MIN_PHASE_TIME + length / MIN_PHASE_LENGTH
    edges = np.empty(4 * len(run.mesh.nodes) + 2 * int((part_load.gain > 0) @ most_phases))
    count, by_pulses = fill_edges(part_load, not steady, edges)
    if 0 < by_pulses < MIN_SAVING * work:
        count, by_pulses = fill_edges(part_load, False, edges)
    return edges[:count], by_pulses > 0


def _part_load_of(solution: Solution, run: Trajectory) -> PartLoad:
    route, mesh, states = run.route, run.mesh, run.states
    vehicle, inertia = route.vehicle, route.scenario.train.inertial_mass
    best = cost_tables(route).best_force_at(mesh.source, states.speed)
    best = np.minimum(best, states.max_traction)
    best = np.minimum(best, mesh.acceleration + states.force - states.acceleration)
    by_node = mesh.nodes, solution.speed_squared, mesh.max_speed_squared
    part_load = PartLoad(*by_node, states.force, best, *np.zeros((2, len(best))))
    cells = np.flatnonzero((states.force > FORCE_THRESHOLD) & (states.force < MAX_LOAD * best))
    force, best, speed = states.force[cells], best[cells], states.speed[cells]

    # The gain, and the ripple (m/s) that the efficiency's dependence on speed allows.
    ripple = np.minimum(MAX_RIPPLE, MAX_RIPPLE_SHARE * speed)
    loads = inertia * np.array([0 * force, force, best, best, best])
    speeds = np.array([speed, speed, speed, speed - ripple / 2, speed + ripple / 2])
    powers = route.powertrain.steady_powers(mesh.source[cells], loads, speeds)
    idle, steady, pulsed, slower, faster = powers / (inertia * speeds)
    gain = steady - idle - (pulsed - idle) * force / best
    gain *= gain > MIN_GAIN * force
    ripple /= np.maximum((slower + faster - 2 * pulsed) / (4 * best * RIPPLE_LOSS), 1.0)

    # Near a speed limit the ripple lies mostly below the speed, and that time must be made up.
    drag_slope = (vehicle.davis_b + 2 * mesh.davis_c[cells] * speed) / vehicle.traction_efficiency
    time_cost = solution.time_multipliers[cells] / inertia + vehicle.auxiliary_power
    loss_per_ripple = np.maximum(time_cost / speed**2 - drag_slope, 1e-9) / 2
    free_ripple = 2 * (mesh.speed_limit[cells] - speed)
    ripple = np.minimum(ripple, RIPPLE_LOSS * force / loss_per_ripple + free_ripple)
    phase = np.minimum(MIN_PHASE_TIME, MIN_PHASE_LENGTH / speed)
    ripple = np.maximum(ripple, phase * np.maximum(force, best - force))
    pays = (gain > loss_per_ripple * (ripple - free_ripple)) & (ripple < speed / 5)
    part_load.gain[cells], part_load.ripple[cells] = gain, (gain > 0) * pays * ripple * speed
    return part_load
