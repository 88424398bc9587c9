"""The cells' part of a Newton step: the right-hand side, and the eliminated variables."""

from typing import NamedTuple

from coastpoint.compiled import cell_kernel, inner_kernel
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.assembly import add_gradient, store_gradient
from coastpoint.solvers.fast.kkt.workspace import (
    AFFINE,
    CENTRING,
    CORRECTOR,
    ConstraintState,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import LANES, Lanes, broadcast, load, maximum, minimum, store
from coastpoint.solvers.fast.nlp.cells import FIRST_ENERGY, cells_at

# A cell's corrector weight is at most this many times its own step length to the boundary.
CORRECTOR_MARGIN = 1.6
# Time is far from linear in the squared speed, so a step may lower that by at most this share.
MAX_DECREASE = 0.7


class BarrierTarget(NamedTuple):
    barrier: float  # The target for every product of slack and multiplier.
    corrector: float  # The weight of the second-order correction.


class BoundaryRatios(NamedTuple):
    """The largest relative decreases in a full step: 1 / the step lengths to the boundary."""

    primal: float
    dual: float


@inner_kernel
def fill_right_side(work: Workspace, target: BarrierTarget) -> None:
    """Put minus the gradient, without the cost of time, in the step's squared speeds."""
    previous_exit = broadcast(0)
    for k in range(len(work.cells)):
        length, state = cells_at(work.cells, k).length, state_at(work.states, k)
        entry = length * _sum_terms(state.entry_gradient, target)
        exit_ = length * _sum_terms(state.exit_gradient, target)
        gradient = entry + lanes.shift(previous_exit, exit_)
        store(work.step.speed_squared, k * LANES, -gradient * load(work.arrays.is_free, k * LANES))
        previous_exit = exit_


@cell_kernel
def _sum_terms(terms: list[Lanes], target: BarrierTarget) -> Lanes:
    return terms[AFFINE] + target.barrier * terms[CENTRING] - target.corrector * terms[CORRECTOR]


@cell_kernel
def _slack_step(g: ConstraintState, j: int, entry: Lanes, exit_: Lanes, energy: Lanes) -> Lanes:
    change = g.residual + g.d_entry * entry + g.d_exit * exit_
    return energy - change if j >= FIRST_ENERGY else -change


@cell_kernel
def _speed_ratio(change: Lanes, speed_slope: Lanes) -> Lanes:
    """The boundary ratio of a squared speed v². Here 16·`speed_slope`² is 1/v²."""
    return change * speed_slope * speed_slope * (-16 / MAX_DECREASE)


@inner_kernel
def prepare_corrector(work: Workspace, max_weight: float) -> float:
    """From the affine-scaling step in the speeds, compute the second-order correction.

    Leaves each Δslack·Δmultiplier in `multiplier_step`. Each cell weights these by its own
    step length to the boundary, up to `max_weight`: a common weight would shrink as the route
    gets longer. Returns the largest boundary ratio of a speed.
    """
    speed_ratio = broadcast(0)
    for k in range(len(work.cells)):
        i, state = k * LANES, state_at(work.states, k)
        entry, exit_ = load(work.step.speed_squared, i), load(work.step.speed_squared, i + 1)
        energy = state.energy_gradient[AFFINE] * state.energy_inverse_pivot
        speed_ratio = maximum(speed_ratio, _speed_ratio(entry, load(work.arrays.speed_slope, i)))
        total, ratio = (broadcast(0), broadcast(0), broadcast(0)), broadcast(0)
        for j in range(work.count):
            g = constraint_at(work, k, j)
            change = _slack_step(g, j, entry, exit_, energy)
            relative = change * g.inverse_slack
            product = g.multiplier_step = -change * g.multiplier * (1 + relative)
            ratio = maximum(ratio, maximum(-relative, 1 + relative))
            total = add_gradient(total, g, j, product * g.inverse_slack)
        weight = state.corrector_weight = minimum(CORRECTOR_MARGIN / ratio, max_weight)
        store_gradient(state, CORRECTOR, (weight * total[0], weight * total[1], weight * total[2]))
    return lanes.reduce_max(speed_ratio)


@inner_kernel
def recover_step(work: Workspace, target: BarrierTarget, all_ratios: bool) -> BoundaryRatios:
    """From the step in the speeds, compute that in the cells' energies, slacks and multipliers.

    The ratios are those of the speeds alone, unless `all_ratios`.
    """
    primal = dual = broadcast(0)
    for k in range(len(work.cells)):
        i, state, is_real = k * LANES, state_at(work.states, k), cells_at(work.cells, k).is_real
        entry, exit_ = load(work.step.speed_squared, i), load(work.step.speed_squared, i + 1)
        energy = _sum_terms(state.energy_gradient, target) * state.energy_inverse_pivot
        state.energy_step = energy + state.energy_d_entry * entry + state.energy_d_exit * exit_
        primal = maximum(primal, _speed_ratio(entry, load(work.arrays.speed_slope, i)))
        corrector = target.corrector * state.corrector_weight
        for j in range(work.count):
            g = constraint_at(work, k, j)
            multiplier, goal = g.multiplier, target.barrier - corrector * g.multiplier_step
            change = g.slack_step = _slack_step(g, j, entry, exit_, energy)
            g.multiplier_step = (goal - multiplier * change) * g.inverse_slack - multiplier
        for j in range(work.count if all_ratios else 0):
            g = constraint_at(work, k, j)
            primal = maximum(primal, -g.slack_step * g.inverse_slack * is_real)
            dual = maximum(dual, -g.multiplier_step / g.multiplier * is_real)
    return BoundaryRatios(lanes.reduce_max(primal), lanes.reduce_max(dual))


@inner_kernel
def newton_decrement(work: Workspace) -> float:
    """The part of the squared Newton decrement that comes from the cost of time, per metre."""
    arrays, decrement = work.arrays, broadcast(0)
    for k in range(len(work.cells)):
        i = k * LANES
        change = load(arrays.speed_slope, i) * load(work.step.speed_squared, i)
        change += load(arrays.speed_slope, i + 1) * load(work.step.speed_squared, i + 1)
        pace, time_cost = load(arrays.pace, i), abs(load(arrays.time_cost, i))
        decrement += time_cost * load(arrays.length, i) * change * change * pace * pace * pace
    return lanes.reduce_sum(decrement) / work.route_length
