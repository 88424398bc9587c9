"""Avoiding part load, which the convex cost tables treat as being as efficient as the best load.

With those tables alone, the solver cruises for longer than is optimal. So it solves again, with a
penalty in each cell that ran at an inefficient load: the losses that the tables left out. This
concerns the electric brake, which is never pulsed, and traction where that is not pulsed.
"""

from collections.abc import Callable

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.regimes import FORCE_THRESHOLD
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import cost_tables
from coastpoint.solvers.fast.candidates import has_fallen_back, improves
from coastpoint.solvers.fast.cost_adjustments import CostAdjustments, PartLoadPenalty

# Each round's penalty over the mean part-load loss. The part load that remains needs a higher one.
PENALTY_FACTORS = (1.0, 2.0, 4.0)
# A round is tried only if the part-load losses that it can avoid exceed this share of the energy
# drawn. These shares of them count: in traction, in braking, and in braking at a speed limit.
MIN_LOSS, OF_TRACTION, OF_BRAKING, OF_BRAKING_AT_LIMIT = 3e-3, 1.0, 0.5, 0.1
AT_LIMIT = 0.999  # Of the speed limit.
# A load is efficient if a joule there costs less than this much more than at the best load.
MIN_PENALTY = 2e-3
# A coasting cell is evaluated at this share of the greatest force.
MIN_LOAD = 0.02
# The loads among which the best is sought, from the cell's own (0) to the greatest (1).
HIGHER_LOADS = np.linspace(0, 1, 4)[:, np.newaxis]


def penalty_share(run: Trajectory) -> float:
    """How much of the penalty to apply: 0 if little is lost at part load, and up to 1.

    It rises gradually, so that the energy does not jump as the running time changes.
    """
    if not cost_tables(run.route).has_part_load.any():
        return 0.0
    cells = np.flatnonzero(np.abs(run.motor_force) > FORCE_THRESHOLD)
    force = run.motor_force[cells]
    at_limit = run.states.speed[cells] > AT_LIMIT * run.mesh.speed_limit[cells]
    share = np.where(force > 0, OF_TRACTION, np.where(at_limit, OF_BRAKING_AT_LIMIT, OF_BRAKING))
    work = np.abs(force) * run.mesh.length[cells] * run.route.scenario.train.inertial_mass
    loss, _ = _loss_per_joule(run, np.sign(force), cells)
    drawn = np.maximum(run.flows.net, 0.0) @ run.states.duration
    losses = float(loss @ (share * work) / (MIN_LOSS * drawn + 1e-9))
    return min(max(losses - 1, 0.0), 1.0)


def reduce_part_load(
    problem: Problem,
    solution: Solution,
    adjustments: CostAdjustments,
    solve: Callable[[CostAdjustments], Solution],
    share: float,
) -> Solution:
    """The solution that `solve` gave for these `adjustments`, or a better one."""
    for factor in PENALTY_FACTORS:
        trajectory = solution.trajectory(problem.route)
        penalty = _part_load_penalty(trajectory, share * factor)
        penalised = solve(adjustments._replace(part_load=penalty))
        if has_fallen_back(penalised) or not improves(
            penalised.trajectory(problem.route), trajectory
        ):
            break
        # The penalty raises the multipliers beyond what a second really saves.
        solution = penalised.with_multipliers_of(solution)
    return solution


def _part_load_penalty(run: Trajectory, factor: float) -> PartLoadPenalty:
    cells, work = np.arange(len(run.motor_force)), run.motor_force * run.mesh.length
    traction_loss, _ = _loss_per_joule(run, 1.0, cells)
    braking_loss, best = _loss_per_joule(run, -1.0, cells)
    lost_share = np.minimum(factor * braking_loss / np.maximum(-best, MIN_PENALTY), 1.0)
    return PartLoadPenalty(
        run.mesh.nodes,
        _common_penalty(factor * traction_loss, np.maximum(work, 0.0)),
        _common_penalty(lost_share, np.maximum(-work, 0.0)),
    )


def _loss_per_joule(run: Trajectory, sign: Floats | float, cells: Indices) -> tuple[Floats, Floats]:
    """In `cells`, how much more a joule at the wheel costs than at the best load; and that cost.

    The `sign` is 1 for traction and −1 for the electric brake.
    """
    route, states, speed = run.route, run.states, run.states.speed[cells]
    max_force = np.where(sign > 0, states.max_traction[cells], states.max_electric_brake[cells])
    max_force = np.maximum(max_force, FORCE_THRESHOLD)
    own = np.maximum(np.minimum(sign * run.motor_force[cells], max_force), MIN_LOAD * max_force)
    forces = np.concatenate(([0 * own], own + HIGHER_LOADS * (max_force - own)))
    forces *= route.scenario.train.inertial_mass
    power = route.powertrain.steady_powers(run.mesh.source[cells], sign * forces, speed)
    per_joule = (power[1:] - power[0]) / (forces[1:] * speed)
    best = per_joule.min(axis=0)
    return per_joule[0] - best, best


def _common_penalty(losses: Floats, work: Floats) -> Floats:
    """The mean loss, in every cell that has one. Unequal penalties would make the force chatter."""
    has_loss = losses > MIN_PENALTY
    mean = float((has_loss * losses) @ work) / max(float(has_loss @ work), 1e-9)
    return np.where(has_loss, mean, 0.0)
