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
    CellState,
    ConstraintState,
    Workspace,
    constraint_at,
    state_at,
    step_at,
)
from coastpoint.solvers.fast.lanes import LANES, Lanes, broadcast, load, maximum, minimum, store
from coastpoint.solvers.fast.nlp.cells import FIRST_ENERGY, cells_at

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


class CellStep(NamedTuple):
    """In the squared speeds at a cell's ends, and the part in its energy that they do not cause."""

    entry: Lanes
    exit: Lanes
    energy: Lanes


@cell_kernel
def add_gradient(total: Gradient, g: ConstraintState, j: int, weight: Lanes) -> Gradient:
    """`total` plus `weight` times the gradient of `g`, which is constraint `j`."""
    return (
        total[0] + weight * g.d_entry,
        total[1] + weight * g.d_exit,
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
def _slack_step(g: ConstraintState, j: int, step: CellStep) -> Lanes:
    change = g.residual + g.d_entry * step.entry + g.d_exit * step.exit
    return step.energy - change if j >= FIRST_ENERGY else -change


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
        i, state, constraints = k * LANES, state_at(work.states, k), work.constraints[k]
        entry, exit_ = load(arrays, STEP, i), load(arrays, STEP, i + 1)
        store(arrays, AFFINE_STEP, i, entry)
        step = CellStep(entry, exit_, state.energy_gradient[AFFINE] * state.energy_inverse_pivot)
        speed_ratio = maximum(speed_ratio, _speed_ratio(entry, load(arrays, SPEED_SLOPE, i)))
        total, ratio = (broadcast(0), broadcast(0), broadcast(0)), broadcast(0)
        for j in range(len(constraints)):
            g = constraint_at(constraints, j)
            relative = _slack_step(g, j, step) * g.inverse_slack
            ratio = maximum(ratio, maximum(-relative, 1 + relative))
            total = add_gradient(total, g, j, -relative * (1 + relative) * g.multiplier)
        weight = state.corrector_weight = minimum(CORRECTOR_MARGIN / ratio, max_weight)
        total = weight * total[0], weight * total[1], weight * total[2]
        state.energy_gradient[CORRECTOR] = total[2]
        before = store_gradient(arrays, GRADIENT + CORRECTOR, i, total, before)
    return lanes.reduce_max(speed_ratio)


@cell_kernel
def cell_steps(
    arrays: Floats, i: int, state: CellState, target: BarrierTarget
) -> tuple[CellStep, CellStep, Lanes]:
    """The affine-scaling step, the step itself, and the whole of its step in the energy."""
    terms, inverse_pivot = state.energy_gradient, state.energy_inverse_pivot
    energy = terms[AFFINE] + target.barrier * terms[CENTRING] - target.corrector * terms[CORRECTOR]
    step = CellStep(load(arrays, STEP, i), load(arrays, STEP, i + 1), energy * inverse_pivot)
    entry, exit_ = load(arrays, AFFINE_STEP, i), load(arrays, AFFINE_STEP, i + 1)
    return (
        CellStep(entry, exit_, terms[AFFINE] * inverse_pivot),
        step,
        step.energy + state.energy_d_entry * step.entry + state.energy_d_exit * step.exit,
    )


@cell_kernel
def constraint_step(
    g: ConstraintState, j: int, affine: CellStep, step: CellStep, barrier: float, corrector: Lanes
) -> tuple[Lanes, Lanes]:
    """The steps in the slack and in the multiplier of `g`, which is constraint `j`."""
    predicted, change = _slack_step(g, j, affine), _slack_step(g, j, step)
    second_order = -predicted * g.multiplier * (1 + predicted * g.inverse_slack)
    goal = barrier - corrector * second_order
    return change, (goal - g.multiplier * change) * g.inverse_slack - g.multiplier


@inner_kernel
def keep_step(work: Workspace, target: BarrierTarget) -> BoundaryRatios:
    """Store the cells' part of a step without a corrector, and return its ratios."""
    primal = dual = zero = broadcast(0)
    for k in range(len(work.cells)):
        state, is_real = state_at(work.states, k), cells_at(work.cells, k).is_real
        _, step, state.energy_step = cell_steps(work.arrays, k * LANES, state, target)
        constraints, steps = work.constraints[k], work.steps[k]
        for j in range(len(constraints)):
            g, kept = constraint_at(constraints, j), step_at(steps, j)
            kept.slack, kept.multiplier = constraint_step(g, j, step, step, target.barrier, zero)
            primal = maximum(primal, -kept.slack * g.inverse_slack * is_real)
            dual = maximum(dual, -kept.multiplier / g.multiplier * is_real)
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
