"""The primal-dual interior-point iteration. The package's docstring has its sources.

`barrier` is the duality measure μ: the weighted mean of slack times multiplier (J/kg per metre).
"""

import math
from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel, long_direct_kernel
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.fast.kkt import assembly, newton_step, time_constraints
from coastpoint.solvers.fast.kkt.assembly import CostModel, KktResiduals, Move
from coastpoint.solvers.fast.kkt.initialisation import Initialisation, initialise_cells
from coastpoint.solvers.fast.kkt.newton_step import BarrierTarget, BoundaryRatios
from coastpoint.solvers.fast.kkt.time_constraints import TimeConstraints
from coastpoint.solvers.fast.kkt.workspace import (
    DEPARTURE,
    DEPARTURE_STEP,
    MULTIPLIER,
    MULTIPLIER_STEP,
    SLACK,
    SLACK_STEP,
    VALUE,
    Workspace,
)

FRACTION_TO_BOUNDARY = 0.99  # τ
MIN_STEP_LENGTH = 1e-3
# The centring parameter is fixed. Mehrotra's adaptive choice took more iterations.
CENTRING_PARAMETER = 0.22
# Among thousands of cells, some slack or multiplier always blocks a full step. So these do not
# limit the step length; each is clipped at this share of its value instead.
MIN_FRACTION = 0.1
# Clipping leaves the iterate infeasible. If μ fell faster than that, the iterate would reach the
# boundary too soon and then crawl along it. So μ stays above this multiple of the cells'
# infeasibility. That of time does not count: it persists where a window makes the train waste time.
INFEASIBILITY_RATIO = 3.0


class InteriorPointOptions(NamedTuple):
    final_barrier: float = 3e-7
    tolerance: float = 1e-7  # On the cells' constraints (m/s²), and on time / the deadline.
    # No predictor, the fraction-to-the-boundary rule on all variables, and backtracking.
    safeguarded: bool = False
    max_iterations: int = 100


@long_direct_kernel
def minimise(
    vehicle: Vehicle,
    cost: CostModel,
    time: TimeConstraints,
    work: Workspace,
    start: Initialisation,
    options: InteriorPointOptions,
) -> int:
    """Iterate from the point in `work`. Returns the number of iterations, or −1 on failure."""
    arrays, time_rows, safeguarded = work.arrays, work.time, options.safeguarded
    count = work.constraints.shape[1]
    total_weight = work.route_length * count + time.weight * time.size
    min_fraction = 0.0 if safeguarded else MIN_FRACTION
    move = Move(0.0, 0.0, min_fraction, BarrierTarget(0.0, 0.0), safeguarded)
    primal = dual = 0.5
    max_infeasibility = decrement = math.inf
    # Each large kernel is called from few places, since every call is compiled on its own.
    for iteration in range(-1 if start.barrier > 0 else 0, options.max_iterations + 1):
        _move_times(time_rows, work.departures, move)
        assembly.update_speeds(arrays, move.primal)
        time_constraints.evaluate(time, work)
        of_cells = assembly.assemble(vehicle, cost, work, move)
        if iteration < 0:
            initialise_cells(work, start)
            time_constraints.initialise(time, time_rows, start)
            continue
        of_time = _time_residuals(time_rows)
        barrier = (of_cells.complementarity + of_time.complementarity) / total_weight
        infeasibility = (of_cells.infeasibility + of_time.infeasibility) / work.route_length
        if iteration == options.max_iterations or not math.isfinite(barrier + infeasibility):
            break
        if safeguarded and infeasibility > max_infeasibility and primal > MIN_STEP_LENGTH:
            primal, dual = primal / 2, dual / 2  # Backtrack: undo half of the last step.
            move = Move(-primal, -dual, min_fraction, move.target, safeguarded)
            continue
        is_optimal = barrier < 2 * options.final_barrier and decrement < 10 * options.final_barrier
        violation = max(of_cells.max_violation, of_time.max_violation / time.max_time)
        if is_optimal and violation < options.tolerance:
            return iteration
        max_infeasibility = max(0.9 * infeasibility, count * barrier)
        time_constraints.factorise(time, work)
        if safeguarded:
            centring, corrector = min(CENTRING_PARAMETER + (1 - min(primal, dual)) ** 2, 1.0), 0.0
        else:
            _fill_right_side(arrays, time_rows, time.weight, BarrierTarget(0.0, 0.0))
            time_constraints.solve(time, work)
            primal, dual = _fraction_to_boundary(time_rows, BoundaryRatios(0.0, 0.0))
            length = min(primal, dual)
            speed_length = 1 / max(newton_step.prepare_corrector(work, length), 1.0)
            centring, corrector = CENTRING_PARAMETER, min(length, speed_length)
        least = min(barrier, INFEASIBILITY_RATIO * of_cells.infeasibility / total_weight)
        target = BarrierTarget(max(centring * barrier, least, options.final_barrier), corrector)
        _fill_right_side(arrays, time_rows, time.weight, target)
        time_constraints.solve(time, work)
        ratios = newton_step.keep_step(work, target) if safeguarded else BoundaryRatios(0.0, 0.0)
        speed_ratio, decrement = newton_step.measure_step(arrays)
        decrement /= work.route_length
        ratios = BoundaryRatios(max(ratios.primal, speed_ratio), ratios.dual)
        primal, dual = _fraction_to_boundary(time_rows, ratios)
        move = Move(primal, dual, min_fraction, target, safeguarded)
    return -1


@inner_kernel
def _fill_right_side(arrays: Floats, time: Floats, weight: float, target: BarrierTarget) -> None:
    """For the step in the squared speeds, and in the variables of the time constraints."""
    newton_step.fill_right_side(arrays, target)
    for j in range(time.shape[1]):
        second_order = time[SLACK_STEP, j] * time[MULTIPLIER_STEP, j]
        time[MULTIPLIER_STEP, j] = target.barrier * weight - target.corrector * second_order


@inner_kernel
def _move_times(time: Floats, departures: Floats, move: Move) -> None:
    for j in range(time.shape[1]):
        time[SLACK, j] += move.primal * time[SLACK_STEP, j]
        time[MULTIPLIER, j] += move.dual * time[MULTIPLIER_STEP, j]
    for p in range(departures.shape[1]):
        departures[DEPARTURE, p] += move.primal * departures[DEPARTURE_STEP, p]


@inner_kernel
def _fraction_to_boundary(time: Floats, ratios: BoundaryRatios) -> tuple[float, float]:
    """The primal and dual step lengths, given the cells' boundary `ratios`."""
    primal, dual = max(ratios.primal, FRACTION_TO_BOUNDARY), max(ratios.dual, FRACTION_TO_BOUNDARY)
    for j in range(time.shape[1]):
        primal = max(primal, -time[SLACK_STEP, j] / time[SLACK, j])
        dual = max(dual, -time[MULTIPLIER_STEP, j] / time[MULTIPLIER, j])
    return FRACTION_TO_BOUNDARY / primal, FRACTION_TO_BOUNDARY / dual


@inner_kernel
def _time_residuals(time: Floats) -> KktResiduals:
    complementarity, infeasibility, violation = 0.0, 0.0, -math.inf
    for j in range(time.shape[1]):
        slack, multiplier = time[SLACK, j], time[MULTIPLIER, j]
        complementarity += multiplier * slack
        infeasibility += multiplier * abs(time[VALUE, j] + slack)
        violation = max(violation, time[VALUE, j])
    return KktResiduals(complementarity, infeasibility, violation)
