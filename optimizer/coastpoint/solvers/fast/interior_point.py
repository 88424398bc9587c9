"""The primal-dual interior-point iteration. The package's docstring has its sources.

`barrier` is the duality measure μ: the weighted mean of slack times multiplier (J/kg per metre).
"""

import math
from typing import NamedTuple

from coastpoint.compiled import inner_kernel, long_direct_kernel
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.fast.kkt import assembly, newton_step, time_constraints
from coastpoint.solvers.fast.kkt.assembly import CostModel, KktResiduals, StepLengths
from coastpoint.solvers.fast.kkt.buffers import Buffers, workspace_of
from coastpoint.solvers.fast.kkt.initialisation import Initialisation, initialise_cells
from coastpoint.solvers.fast.kkt.newton_step import BarrierTarget, BoundaryRatios
from coastpoint.solvers.fast.kkt.time_constraints import TimeConstraints
from coastpoint.solvers.fast.kkt.workspace import Workspace

FRACTION_TO_BOUNDARY = 0.99  # τ
MIN_STEP_LENGTH = 1e-3
# The centring parameter is fixed. Mehrotra's adaptive choice took more iterations.
CENTRING_PARAMETER = 0.22
# Among thousands of cells, some slack or multiplier always blocks a full step. So these do not
# limit the step length; each is clipped at this share of its value instead.
MIN_FRACTION = 0.1
# Clipping leaves the iterate infeasible. If μ fell faster than that, the iterate would reach the
# boundary too soon and then crawl along it. So μ stays above this multiple of the infeasibility.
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
    buffers: Buffers,
    start: Initialisation,
    options: InteriorPointOptions,
) -> int:
    """Iterate from the point in `buffers`. Returns the number of iterations, or −1 on failure."""
    work = workspace_of(buffers)
    if start.barrier > 0:
        _take_step(vehicle, cost, time, work, StepLengths(0.0, 0.0, 0.0))
        initialise_cells(work, start)
        time_constraints.initialise(time, work, start)
    total_weight = work.route_length * work.count + time.weight * time.size
    of_cells = _take_step(vehicle, cost, time, work, StepLengths(0.0, 0.0, 0.0))
    primal, dual, min_fraction = 0.5, 0.5, 0.0 if options.safeguarded else MIN_FRACTION
    max_infeasibility = decrement = math.inf
    for iteration in range(options.max_iterations):
        of_time = _time_residuals(work)
        barrier = (of_cells.complementarity + of_time.complementarity) / total_weight
        infeasibility = (of_cells.infeasibility + of_time.infeasibility) / work.route_length
        if not math.isfinite(barrier + infeasibility):
            break
        if options.safeguarded and infeasibility > max_infeasibility and primal > MIN_STEP_LENGTH:
            primal, dual = primal / 2, dual / 2  # Backtrack: undo half of the last step.
            of_cells = _take_step(vehicle, cost, time, work, StepLengths(-primal, -dual, 0.0))
            continue
        is_optimal = barrier < 2 * options.final_barrier and decrement < 10 * options.final_barrier
        violation = max(of_cells.max_violation, of_time.max_violation / time.max_time)
        if is_optimal and violation < options.tolerance:
            return iteration
        time_constraints.factorise(time, work)
        if options.safeguarded:
            centring, corrector = min(CENTRING_PARAMETER + (1 - min(primal, dual)) ** 2, 1.0), 0.0
        else:
            centring, corrector = CENTRING_PARAMETER, _predictor(time, work)
        max_infeasibility = max(0.9 * infeasibility, work.count * barrier)
        least = min(barrier, INFEASIBILITY_RATIO * infeasibility / work.count)
        target = BarrierTarget(max(centring * barrier, least, options.final_barrier), corrector)
        _solve_reduced_system(time, work, target)
        ratios = newton_step.recover_step(work, target, options.safeguarded)
        primal, dual = _fraction_to_boundary(work, ratios)
        decrement = newton_step.newton_decrement(work)
        of_cells = _take_step(vehicle, cost, time, work, StepLengths(primal, dual, min_fraction))
    return -1


@inner_kernel
def _predictor(time: TimeConstraints, work: Workspace) -> float:
    """Compute the affine-scaling step. Returns the length that speeds and times allow it."""
    _solve_reduced_system(time, work, BarrierTarget(0.0, 0.0))
    primal, dual = _fraction_to_boundary(work, BoundaryRatios(0.0, 0.0))
    return min(primal, dual, 1 / max(newton_step.prepare_corrector(work, min(primal, dual)), 1.0))


@inner_kernel
def _solve_reduced_system(time: TimeConstraints, work: Workspace, target: BarrierTarget) -> None:
    """The Newton step in the squared speeds, and in the variables of the time constraints."""
    newton_step.fill_right_side(work, target)
    step = work.step
    for j in range(time.size):
        second_order = step.time_slack[j] * step.time_multiplier[j]
        step.time_multiplier[j] = target.barrier * time.weight - target.corrector * second_order
    time_constraints.solve(time, work)


@inner_kernel
def _take_step(
    vehicle: Vehicle, cost: CostModel, time: TimeConstraints, work: Workspace, lengths: StepLengths
) -> KktResiduals:
    """Move the iterate, and assemble the KKT system there. Returns the cells' residuals."""
    iterate, step = work.iterate, work.step
    for j in range(time.size):
        iterate.time_slack[j] += lengths.primal * step.time_slack[j]
        iterate.time_multiplier[j] += lengths.dual * step.time_multiplier[j]
    for p in range(time.timing_points):
        iterate.departures[p] += lengths.primal * step.departures[p]
    assembly.update_speeds(work, lengths.primal)
    time_constraints.evaluate(time, work)
    return assembly.assemble(vehicle, cost, work, lengths)


@inner_kernel
def _fraction_to_boundary(work: Workspace, ratios: BoundaryRatios) -> tuple[float, float]:
    """The primal and dual step lengths, given the cells' boundary `ratios`."""
    iterate, step = work.iterate, work.step
    primal, dual = max(ratios.primal, FRACTION_TO_BOUNDARY), max(ratios.dual, FRACTION_TO_BOUNDARY)
    for j in range(len(work.time_value)):
        primal = max(primal, -step.time_slack[j] / iterate.time_slack[j])
        dual = max(dual, -step.time_multiplier[j] / iterate.time_multiplier[j])
    return FRACTION_TO_BOUNDARY / primal, FRACTION_TO_BOUNDARY / dual


@inner_kernel
def _time_residuals(work: Workspace) -> KktResiduals:
    complementarity, infeasibility, violation = 0.0, 0.0, -math.inf
    for j in range(len(work.time_value)):
        slack, multiplier = work.iterate.time_slack[j], work.iterate.time_multiplier[j]
        complementarity += multiplier * slack
        infeasibility += multiplier * abs(work.time_value[j] + slack)
        violation = max(violation, work.time_value[j])
    return KktResiduals(complementarity, infeasibility, violation)
