"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import math
from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel, kernel
from coastpoint.solvers.fast.clocks import Clock, decompose, solve_with_clock
from coastpoint.solvers.fast.model import ROWS, Model, Motion, Rows
from coastpoint.solvers.fast.newton import (
    PRICE,
    SLACK,
    Point,
    System,
    assemble,
    descend,
    estimate_multipliers,
    recover_rows,
)
from coastpoint.solvers.fast.workspace import Workspace, evaluate

TO_BOUNDARY = 0.99
# Time is far from linear in the square of speed, so a step may lower that by this share at most.
MOST_FALL = 0.7
SHORTEST_STEP = 1e-3


class Settings(NamedTuple):
    """The barrier is the mean product of slack and multiplier, in J/kg per metre."""

    last_barrier: float = 5e-8
    tolerance: float = 1e-7  # On the rows (m/s²), and on the time as a share of the deadline.
    least_centring: float = 0.01  # The barrier shrinks at most to this share in a step.
    # Instead of predicting and correcting, shorten each step until its linear model holds.
    cautious: bool = False
    max_iterations: int = 100


@kernel
def minimise(model: Model, clock: Clock, settings: Settings, work: Workspace) -> int:
    """Iterate from `work.point`. Returns the iterations taken, or −1 on failure."""
    point, step, motion, rows, system = work
    primal = dual = 0.5
    allowed = unsettled = math.inf
    for iteration in range(settings.max_iterations):
        evaluate(model, clock, work)
        barrier = _mean_product(model, clock, point, step, 0.0, 0.0)
        if not math.isfinite(barrier + rows.time_value[0]):
            break
        residual = _residual(model, point, rows) if settings.cautious else 0.0
        if residual > allowed and primal > SHORTEST_STEP:
            primal, dual = primal / 2, dual / 2
            _advance(point, step, -primal, -dual)
            continue
        if (
            max(barrier / 2, unsettled / 10) < settings.last_barrier
            and max(_largest(rows.value), _latest(rows) / model.deadline) < settings.tolerance
        ):
            return iteration
        assemble(model, point, motion, rows, system)
        decompose(clock, model, point, motion, system)
        centring, correction = settings.least_centring + (1 - min(primal, dual)) ** 2, 0.0
        if not settings.cautious:
            _solve_step(model, clock, work, 0.0, 0.0)
            primal, dual = _step_lengths(point, system, step)
            predicted = _mean_product(model, clock, point, step, primal, dual) / barrier
            centring = max(predicted * predicted * predicted, settings.least_centring)
            correction = min(primal, dual)
        allowed = max(0.9 * residual, ROWS * barrier)
        barrier = max(min(centring, 1.0) * barrier, settings.last_barrier)
        _solve_step(model, clock, work, barrier, correction)
        primal, dual = _step_lengths(point, system, step)
        unsettled = _promised_gain(model, motion, rows, step)
        _advance(point, step, primal, dual)
    return -1


@inner_kernel
def _solve_step(
    model: Model, clock: Clock, work: Workspace, barrier: float, correction: float
) -> None:
    """Newton's step towards every product of slack and multiplier being `barrier`.

    `correction` is the share to allow for of the second-order term of the step before.
    """
    point, step, _, rows, system = work
    estimate_multipliers(point, rows, system, barrier, correction, step)
    descend(model, point, rows, system, step)
    for row in range(step.time.shape[1]):
        second_order = step.time[SLACK, row] * step.time[PRICE, row]
        step.time[PRICE, row] = barrier * clock.weight - correction * second_order
    solve_with_clock(clock, model, point, rows, system, step)
    recover_rows(point, rows, system, step)


@inner_kernel
def _residual(model: Model, point: Point, rows: Rows) -> float:
    """How far the rows are from their slacks, priced by the multipliers, for each metre."""
    total = 0.0
    for row in range(len(rows.time_value)):
        total += point.time[PRICE, row] * abs(rows.time_value[row] + point.time[SLACK, row])
    for row in range(ROWS):
        for i in range(len(point.energy)):
            gap = abs(rows.value[row, i] + point.slack[row, i])
            total += model.mesh.length[i] * point.multiplier[row, i] * gap
    return total / model.mesh.nodes[-1]


@inner_kernel
def _promised_gain(model: Model, motion: Motion, rows: Rows, step: Point) -> float:
    """The cost of time's part of Newton's decrement, per metre: small only near the optimum."""
    total = 0.0
    for i in range(len(step.energy)):
        change = motion.root_slope[i] * step.squares[i]
        change += motion.root_slope[i + 1] * step.squares[i + 1]
        pace = motion.pace[i]
        total += (
            abs(rows.time_price[i]) * model.mesh.length[i] * change * change * pace * pace * pace
        )
    return total / model.mesh.nodes[-1]


@inner_kernel
def _mean_product(
    model: Model, clock: Clock, point: Point, step: Point, primal: float, dual: float
) -> float:
    """The mean of slack times multiplier after a step, each cell weighted by its length."""
    total = 0.0
    for row in range(point.time.shape[1]):
        slack = point.time[SLACK, row] + primal * step.time[SLACK, row]
        total += slack * (point.time[PRICE, row] + dual * step.time[PRICE, row])
    for i in range(len(point.energy)):
        for row in range(ROWS):
            slack = point.slack[row, i] + primal * step.slack[row, i]
            multiplier = point.multiplier[row, i] + dual * step.multiplier[row, i]
            total += model.mesh.length[i] * slack * multiplier
    return total / (model.mesh.nodes[-1] * ROWS + clock.weight * point.time.shape[1])


@inner_kernel
def _step_lengths(point: Point, system: System, step: Point) -> tuple[float, float]:
    """The longest primal and dual steps that stay inside their bounds."""
    primal_falls, dual_falls = system.scratch[0], system.scratch[1]
    for i in range(len(point.energy)):
        primal = -step.squares[i] * (TO_BOUNDARY / MOST_FALL) / (point.squares[i] + 1e-300)
        dual = 0.0
        for row in range(ROWS):
            primal = _greater(primal, -step.slack[row, i] * system.inverse_slack[row, i])
            dual = _greater(dual, -step.multiplier[row, i] / point.multiplier[row, i])
        primal_falls[i], dual_falls[i] = primal, dual
    primal = dual = TO_BOUNDARY
    for row in range(point.time.shape[1]):
        primal = _greater(primal, -step.time[SLACK, row] / point.time[SLACK, row])
        dual = _greater(dual, -step.time[PRICE, row] / point.time[PRICE, row])
    for i in range(len(point.energy)):
        primal, dual = _greater(primal, primal_falls[i]), _greater(dual, dual_falls[i])
    return TO_BOUNDARY / primal, TO_BOUNDARY / dual


@inner_kernel
def _greater(first: float, second: float) -> float:
    """`max` without its care for NaN, so that it is one instruction."""
    return first if first > second else second


@inner_kernel
def _largest(table: Floats) -> float:
    largest = -math.inf
    for row in range(table.shape[0]):
        for i in range(table.shape[1]):
            largest = _greater(largest, table[row, i])
    return largest


@inner_kernel
def _latest(rows: Rows) -> float:
    latest = -math.inf
    for row in range(len(rows.time_value)):
        latest = _greater(latest, rows.time_value[row])
    return latest


@inner_kernel
def _advance(point: Point, step: Point, primal: float, dual: float) -> None:
    for i in range(len(point.energy)):
        point.squares[i] += primal * step.squares[i]
        point.energy[i] += primal * step.energy[i]
    for row in range(ROWS):
        for i in range(len(point.energy)):
            point.slack[row, i] += primal * step.slack[row, i]
            point.multiplier[row, i] += dual * step.multiplier[row, i]
    for row in range(point.time.shape[1]):
        point.time[SLACK, row] += primal * step.time[SLACK, row]
        point.time[PRICE, row] += dual * step.time[PRICE, row]
    for j in range(len(point.departures)):
        point.departures[j] += primal * step.departures[j]
