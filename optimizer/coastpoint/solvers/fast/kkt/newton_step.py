"""The cells' part of a Newton step: the right-hand side, and the eliminated variables."""

from typing import NamedTuple

from coastpoint.compiled import Floats, cell_kernel, inner_kernel
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.workspace import (
    AFFINE,
    AFFINE_STEP,
    CENTRING,
    CORRECTOR,
    GRADIENT,
    IS_FREE,
    LENGTH,
    PACE,
    SPEED_SLOPE,
    STEP,
    TIME_COST,
    CellVariables,
    Linearisation,
    Workspace,
    linearisation_at,
    variables_at,
)
from coastpoint.solvers.fast.lanes import LANES, Lanes, broadcast, load, maximum, minimum, store
from coastpoint.solvers.fast.nlp.cells import CONSTRAINTS, FIRST_ENERGY, cells_at

# A cell's corrector weight is at most this many times its own step length to the boundary.
CORRECTOR_MARGIN = 1.6
# Time is far from linear in the squared speed, so a step may lower that by at most this share.
MAX_DECREASE = 0.7

# By the squared speed at a cell's entry, by that at its exit, and by its energy.
Gradient = tuple[Lanes, Lanes, Lanes]


class BarrierTarget(NamedTuple):
    barrier: float  # The target for every product of slack and multiplier.
    corrector: float  # The weight of the second-order correction.


class BoundaryRatios(NamedTuple):
    """The largest relative decreases in a full step: 1 / the step lengths to the boundary."""

    primal: float
    dual: float


@cell_kernel
def add_gradient(total: Gradient, linear: Linearisation, j: int, weight: Lanes) -> Gradient:
    """`total` plus `weight` times the gradient of constraint `j`."""
    return (
        total[0] + weight * linear.d_entry[j],
        total[1] + weight * linear.d_exit[j],
        total[2] + weight if j >= FIRST_ENERGY else total[2],
    )


@cell_kernel
def store_gradient(arrays: Floats, row: int, i: int, gradient: Gradient, before: Lanes) -> Lanes:
    """Sum a gradient per metre over each node's two cells. Returns `before` for the next block."""
    length = load(arrays, LENGTH, i)
    entry, exit_ = length * gradient[0], length * gradient[1]
    store(arrays, row, i, entry + lanes.shift(before, exit_))
    return exit_


@inner_kernel
def fill_right_side(arrays: Floats, target: BarrierTarget) -> None:
    """Put minus the gradient, without the cost of time, in the row `STEP`."""
    for k in range(arrays.shape[1] // LANES - 1):
        i = k * LANES
        gradient = load(arrays, GRADIENT + AFFINE, i)
        gradient += target.barrier * load(arrays, GRADIENT + CENTRING, i)
        gradient -= target.corrector * load(arrays, GRADIENT + CORRECTOR, i)
        store(arrays, STEP, i, -gradient * load(arrays, IS_FREE, i))


@cell_kernel
def _slack_step(linear: Linearisation, j: int, entry: Lanes, exit_: Lanes, energy: Lanes) -> Lanes:
    change = linear.residual[j] + linear.d_entry[j] * entry + linear.d_exit[j] * exit_
    return energy - change if j >= FIRST_ENERGY else -change


@cell_kernel
def _speed_ratio(change: Lanes, speed_slope: Lanes) -> Lanes:
    """The boundary ratio of a squared speed v². Here 16·`speed_slope`² is 1/v²."""
    return change * speed_slope * speed_slope * (-16 / MAX_DECREASE)


@inner_kernel
def prepare_corrector(work: Workspace, max_weight: float) -> float:
    """From the affine-scaling step in the speeds, compute the second-order correction.

    That is each Δslack·Δmultiplier. Each cell weights these by its own step length to the
    boundary, up to `max_weight`: a common weight would shrink as the route gets longer. Returns
    the largest boundary ratio of a speed.
    """
    arrays, speed_ratio, before = work.arrays, broadcast(0), broadcast(0)
    for k in range(len(work.cells)):
        i, linear = k * LANES, linearisation_at(work.linearisation, k)
        iterate = variables_at(work.variables, k)
        entry, exit_ = load(arrays, STEP, i), load(arrays, STEP, i + 1)
        store(arrays, AFFINE_STEP, i, entry)
        energy = linear.energy_gradient[AFFINE] * linear.energy_inverse_pivot
        speed_ratio = maximum(speed_ratio, _speed_ratio(entry, load(arrays, SPEED_SLOPE, i)))
        total, ratio = (broadcast(0), broadcast(0), broadcast(0)), broadcast(0)
        for j in range(CONSTRAINTS):
            relative = _slack_step(linear, j, entry, exit_, energy) * linear.inverse_slack[j]
            ratio = maximum(ratio, maximum(-relative, 1 + relative))
            total = add_gradient(
                total, linear, j, -relative * (1 + relative) * iterate.multiplier[j]
            )
        weight = linear.corrector_weight = minimum(CORRECTOR_MARGIN / ratio, max_weight)
        total = weight * total[0], weight * total[1], weight * total[2]
        linear.energy_gradient[CORRECTOR] = total[2]
        before = store_gradient(arrays, GRADIENT + CORRECTOR, i, total, before)
    return lanes.reduce_max(speed_ratio)


@cell_kernel
def recover_cell_step(
    arrays: Floats,
    i: int,
    iterate: CellVariables,
    linear: Linearisation,
    target: BarrierTarget,
    step: CellVariables,
) -> None:
    """From the step in the speeds, compute that in the energy, the slacks and the multipliers."""
    terms, weight = linear.energy_gradient, target.corrector * linear.corrector_weight
    energy = terms[AFFINE] + target.barrier * terms[CENTRING] - target.corrector * terms[CORRECTOR]
    energy *= linear.energy_inverse_pivot
    entry, exit_ = load(arrays, STEP, i), load(arrays, STEP, i + 1)
    step.energy = energy + linear.energy_d_entry * entry + linear.energy_d_exit * exit_
    affine_entry, affine_exit = load(arrays, AFFINE_STEP, i), load(arrays, AFFINE_STEP, i + 1)
    affine_energy = terms[AFFINE] * linear.energy_inverse_pivot
    for j in range(CONSTRAINTS):
        multiplier, inverse_slack = iterate.multiplier[j], linear.inverse_slack[j]
        affine = _slack_step(linear, j, affine_entry, affine_exit, affine_energy)
        goal = target.barrier + weight * affine * multiplier * (1 + affine * inverse_slack)
        change = step.slack[j] = _slack_step(linear, j, entry, exit_, energy)
        step.multiplier[j] = (goal - multiplier * change) * inverse_slack - multiplier


@inner_kernel
def recover_step(work: Workspace, target: BarrierTarget) -> BoundaryRatios:
    """Keep the step of all the cells in `work.steps`, and return their ratios."""
    primal = dual = broadcast(0)
    for k in range(len(work.cells)):
        iterate, step = variables_at(work.variables, k), variables_at(work.steps, k)
        linear, is_real = linearisation_at(work.linearisation, k), cells_at(work.cells, k).is_real
        recover_cell_step(work.arrays, k * LANES, iterate, linear, target, step)
        for j in range(CONSTRAINTS):
            primal = maximum(primal, -step.slack[j] * linear.inverse_slack[j] * is_real)
            dual = maximum(dual, -step.multiplier[j] / iterate.multiplier[j] * is_real)
    return BoundaryRatios(lanes.reduce_max(primal), lanes.reduce_max(dual))


@inner_kernel
def measure_step(arrays: Floats) -> tuple[float, float]:
    """The largest boundary ratio of a speed, and time's part of the squared Newton decrement."""
    ratio = decrement = broadcast(0)
    for k in range(arrays.shape[1] // LANES - 1):
        i = k * LANES
        step, slope = load(arrays, STEP, i), load(arrays, SPEED_SLOPE, i)
        ratio = maximum(ratio, _speed_ratio(step, slope))
        change = slope * step + load(arrays, SPEED_SLOPE, i + 1) * load(arrays, STEP, i + 1)
        pace, time_cost = load(arrays, PACE, i), abs(load(arrays, TIME_COST, i))
        decrement += time_cost * load(arrays, LENGTH, i) * change * change * pace * pace * pace
    return lanes.reduce_max(ratio), lanes.reduce_sum(decrement)
