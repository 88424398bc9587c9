"""Avoiding part load, which the convex cost tables treat as being as efficient as the best load.

With those tables alone, the solver cruises for longer than is optimal. So it solves again, with a
penalty in each cell that ran at an inefficient load: the losses that the tables left out. This
concerns the electric brake, which is never pulsed, and the traction of a steady run.
"""

from collections.abc import Callable

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import BRAKE_SIDE, TRACTION_SIDE, cost_tables
from coastpoint.solvers.fast.candidates import improves
from coastpoint.solvers.fast.cost_adjustments import CostAdjustments, PartLoadPenalty

# Each round's penalty over the mean part-load loss. The part load that remains needs a higher one.
PENALTY_FACTORS = (1.0, 2.0, 4.0)
# A round is tried only if it may save this share of the energy drawn. It saves up to half of the
# part-load losses, but only a tenth of those from holding a speed limit with the brake.
MIN_SAVING, AVOIDABLE, AVOIDABLE_AT_LIMIT = 1e-3, 0.5, 0.1
AT_LIMIT = 0.999  # Of the speed limit.
# A load is efficient if a joule there costs less than this much more than at the best load.
MIN_PENALTY = 2e-3
MIN_WORK_SHARE = 1e-3  # A cell with less of the greatest work coasts.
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
        drawn = np.maximum(trajectory.flows.net, 0.0) @ trajectory.states.duration
        if _avoidable_losses(trajectory, steady) <= MIN_SAVING * drawn:
            break
        penalty = _part_load_penalty(trajectory, factor, steady)
        penalised = solve(adjustments._replace(part_load=penalty))
        if not improves(penalised.trajectory(problem.route), trajectory):
            break
        # The penalty raises the multipliers beyond what a second really saves.
        solution = penalised.with_multipliers_of(solution)
    return solution


def _avoidable_losses(trajectory: Trajectory, steady: bool) -> float:
    """An estimate (J), for electric braking and for the traction of a steady run."""
    losses = 0.0
    for sign in (-1, 1) if steady else (-1,):
        work = _work(trajectory, sign)
        cells = np.flatnonzero(work > MIN_WORK_SHARE * work.max())
        at_limit = trajectory.states.speed[cells] > AT_LIMIT * trajectory.mesh.speed_limit[cells]
        share = np.where(at_limit & (sign < 0), AVOIDABLE_AT_LIMIT, AVOIDABLE)
        losses += float(_loss_per_joule(trajectory, sign, cells)[0] @ (share * work[cells]))
    return losses


def _part_load_penalty(trajectory: Trajectory, factor: float, steady: bool) -> PartLoadPenalty:
    cells = np.arange(len(trajectory.motor_force))
    traction = np.zeros(len(cells))
    if steady:
        traction_loss, _ = _loss_per_joule(trajectory, 1, cells)
        traction = _common_penalty(factor * traction_loss, _work(trajectory, 1))
    braking_loss, best = _loss_per_joule(trajectory, -1, cells)
    lost_share = np.minimum(factor * braking_loss / np.maximum(-best, MIN_PENALTY), 1.0)
    regeneration = _common_penalty(lost_share, _work(trajectory, -1))
    return PartLoadPenalty(trajectory.mesh.nodes, traction, regeneration)


def _work(trajectory: Trajectory, sign: int) -> Floats:
    """Each cell's work (J) of traction (`sign` 1) or of the electric brake (−1)."""
    force = np.maximum(sign * trajectory.motor_force, 0.0)
    return force * trajectory.mesh.length * trajectory.route.scenario.train.inertial_mass


def _loss_per_joule(trajectory: Trajectory, sign: int, cells: Indices) -> tuple[Floats, Floats]:
    """In `cells`, how much more a joule at the wheel costs than at the best load; and that cost."""
    route, states = trajectory.route, trajectory.states
    max_force = states.max_traction if sign > 0 else states.max_electric_brake
    max_force, speed = np.maximum(max_force[cells], 1e-3), states.speed[cells]
    own = np.minimum(sign * trajectory.motor_force[cells], max_force)
    own = np.maximum(own, MIN_LOAD * max_force)
    forces = np.concatenate(([0 * own], own + HIGHER_LOADS * (max_force - own)))
    forces *= route.scenario.train.inertial_mass
    power = route.powertrain.steady_powers(trajectory.mesh.source[cells], sign * forces, speed)
    per_joule = (power[1:] - power[0]) / (forces[1:] * speed)
    best = per_joule.min(axis=0)
    return per_joule[0] - best, best


def _common_penalty(losses: Floats, work: Floats) -> Floats:
    """The mean loss, in every cell that has one. Unequal penalties would make the force chatter."""
    has_loss = losses > MIN_PENALTY
    mean = float((has_loss * losses) @ work) / max(float(has_loss @ work), 1e-9)
    return np.where(has_loss, mean, 0.0)
