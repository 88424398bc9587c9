"""Avoiding part load, which the convex cost tables treat as being as efficient as the best load.

With those tables alone, the solver cruises for longer than is optimal. So it solves again, with a
penalty in each cell that ran at an inefficient load: the losses that the tables left out. This
concerns the electric brake, which is never pulsed, and the traction of a steady run.
"""

from collections.abc import Callable

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import BRAKE_SIDE, TRACTION_SIDE, cost_tables
from coastpoint.solvers.fast.candidates import improves
from coastpoint.solvers.fast.cost_adjustments import CostAdjustments, PartLoadPenalty

# Each round's penalty over the mean part-load loss. The part load that remains needs a higher one.
PENALTY_FACTORS = (1.0, 2.0, 4.0)
# A round is tried only if part-load losses exceed this share of the energy drawn, in a steady run
# and in another. It saves up to a third of those in traction, and a tenth of those in braking.
MIN_STEADY_LOSS, MIN_BRAKING_LOSS = 2e-3, 1e-2
# A load is efficient if a joule there costs less than this much more than at the best load.
MIN_PENALTY = 2e-3
# A coasting cell is evaluated at this share of the greatest force.
MIN_LOAD = 0.02
# The loads among which the best is sought, from the cell's own (0) to the greatest (1).
HIGHER_LOADS = np.linspace(0, 1, 4)[:, np.newaxis]


def reduce_part_load(
    problem: Problem,
    solution: Solution,
    adjustments: CostAdjustments,
    solve: Callable[[CostAdjustments], Solution],
    steady: bool,
) -> Solution:
    """The solution that `solve` gave for these `adjustments`, or a better one."""
    has_part_load = cost_tables(problem.route).has_part_load
    if not (has_part_load[BRAKE_SIDE] or (steady and has_part_load[TRACTION_SIDE])):
        return solution
    for factor in PENALTY_FACTORS:
        trajectory = solution.trajectory(problem.route)
        penalty, losses = _part_load_penalty(trajectory, factor, steady)
        drawn = np.maximum(trajectory.flows.net, 0.0) @ trajectory.states.duration
        if losses <= (MIN_STEADY_LOSS if steady else MIN_BRAKING_LOSS) * drawn:
            break
        penalised = solve(adjustments._replace(part_load=penalty))
        if not improves(penalised.trajectory(problem.route), trajectory):
            break
        solution = penalised
    return solution


def _part_load_penalty(
    trajectory: Trajectory, factor: float, steady: bool
) -> tuple[PartLoadPenalty, float]:
    """The penalty for the next solve, and this run's part-load losses (J)."""
    mesh, states = trajectory.mesh, trajectory.states
    work = trajectory.route.scenario.train.inertial_mass * trajectory.motor_force * mesh.length
    traction_work, braking_work = np.maximum(work, 0.0), np.maximum(-work, 0.0)
    traction_loss = np.zeros(len(work))
    if steady:
        traction_loss, _ = _loss_per_joule(trajectory, 1, states.max_traction)
    braking_loss, best = _loss_per_joule(trajectory, -1, states.max_electric_brake)
    lost_share = np.minimum(factor * braking_loss / np.maximum(-best, MIN_PENALTY), 1.0)
    traction = _common_penalty(factor * traction_loss, traction_work)
    penalty = PartLoadPenalty(mesh.nodes, traction, _common_penalty(lost_share, braking_work))
    return penalty, float(traction_loss @ traction_work + braking_loss @ braking_work)


def _loss_per_joule(trajectory: Trajectory, sign: int, max_force: Floats) -> tuple[Floats, Floats]:
    """Per cell, how much more a joule at the wheel costs than at the best load; and that cost."""
    route, max_force, speed = trajectory.route, np.maximum(max_force, 1e-3), trajectory.states.speed
    own = np.clip(sign * trajectory.motor_force, MIN_LOAD * max_force, max_force)
    forces = np.vstack((0 * own, own + HIGHER_LOADS * (max_force - own)))
    forces *= route.scenario.train.inertial_mass
    power = route.powertrain.steady_powers(trajectory.mesh.source, sign * forces, speed)
    per_joule = (power[1:] - power[0]) / (forces[1:] * speed)
    best = per_joule.min(axis=0)
    return per_joule[0] - best, best


def _common_penalty(losses: Floats, work: Floats) -> Floats:
    """The mean loss, in every cell that has one. Unequal penalties would make the force chatter."""
    has_loss = losses > MIN_PENALTY
    mean = float((has_loss * losses) @ work) / max(float(has_loss @ work), 1e-9)
    return np.where(has_loss, mean, 0.0)
