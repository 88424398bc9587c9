"""One deadline for the whole run: the tridiagonal system has a border of one row and column."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import inner_kernel
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.workspace import (
    FACTOR,
    INVERSE_PIVOT,
    LENGTH,
    MIN_PIVOT,
    MULTIPLIER,
    MULTIPLIER_STEP,
    PACE,
    SLACK,
    SLACK_STEP,
    STEP,
    TIME_COLUMN,
    TIME_COST,
    TIME_GRADIENT,
    VALUE,
    Workspace,
)
from coastpoint.solvers.fast.lanes import LANES, broadcast, load, recurrence, reverse, shift, store


class Deadline(NamedTuple):
    """Running time − `max_time` ≤ 0. `TimeConstraints` explains the fields."""

    max_time: float
    time_cost: float
    weight: float
    size: int = 1
    timing_points: int = 0


@inner_kernel
def evaluate(deadline: Deadline, work: Workspace) -> None:
    arrays, time, running_time = work.arrays, work.time, broadcast(0)
    for k in range(len(work.cells)):
        running_time += load(arrays, LENGTH, k * LANES) * load(arrays, PACE, k * LANES)
        store(arrays, TIME_COST, k * LANES, time[MULTIPLIER, 0] + deadline.time_cost)
    time[VALUE, 0] = lanes.reduce_sum(running_time) - deadline.max_time


@inner_kernel
def factorise(deadline: Deadline, work: Workspace) -> None:
    """L·D·Lᵀ in place, and L⁻¹ times the time gradient. An inverse pivot of 0 fixes a node.

    Each pivot is the ratio of two leading minors, whose recurrence needs no slow division.
    """
    arrays, inverse = work.arrays, 0.0
    for k in range(len(work.cells)):
        minor, previous = 1.0, inverse  # Rescaled in each block, so that they cannot overflow.
        for i in range(k * LANES, (k + 1) * LANES):
            diagonal, coupling = arrays[INVERSE_PIVOT, np.uintp(i + 1)], arrays[FACTOR, np.uintp(i)]
            if diagonal == 0:
                inverse, minor, previous = 0.0, 1.0, 0.0
                continue
            least = MIN_PIVOT * diagonal * minor
            minor, previous = diagonal * minor - coupling * coupling * previous, minor
            minor = minor if minor > least else least
            inverse = arrays[INVERSE_PIVOT, np.uintp(i + 1)] = previous / minor
    previous_factor = column = broadcast(0)
    for k in range(len(work.cells)):
        i = k * LANES
        factor = load(arrays, FACTOR, i) * load(arrays, INVERSE_PIVOT, i)
        column = recurrence(load(arrays, TIME_GRADIENT, i), -shift(previous_factor, factor), column)
        store(arrays, FACTOR, i, factor)
        store(arrays, TIME_COLUMN, i, column)
        previous_factor = factor


@inner_kernel
def solve(deadline: Deadline, work: Workspace) -> None:
    """Forward substitution, the multiplier's step from the Schur complement, back substitution."""
    arrays, time = work.arrays, work.time
    slack, multiplier = time[SLACK, 0], time[MULTIPLIER, 0]
    time_cost = multiplier + deadline.time_cost
    previous_factor = forward = time_change = schur_terms = broadcast(0)
    for k in range(len(work.cells)):
        i = k * LANES
        right_side = load(arrays, STEP, i) - time_cost * load(arrays, TIME_GRADIENT, i)
        factor, column = load(arrays, FACTOR, i), load(arrays, TIME_COLUMN, i)
        forward = recurrence(right_side, -shift(previous_factor, factor), forward)
        store(arrays, STEP, i, forward)
        scaled_column, previous_factor = column * load(arrays, INVERSE_PIVOT, i), factor
        time_change += scaled_column * forward
        schur_terms += scaled_column * column

    lateness = time[VALUE, 0] + lanes.reduce_sum(time_change)
    schur = lanes.reduce_sum(schur_terms)
    change = (time[MULTIPLIER_STEP, 0] + multiplier * lateness) / (slack + multiplier * schur)
    time[SLACK_STEP, 0], time[MULTIPLIER_STEP, 0] = change * schur - lateness - slack, change

    backward = broadcast(0)
    for k in range(len(work.cells) - 1, -1, -1):
        i = k * LANES
        right_side = load(arrays, STEP, i) - change * load(arrays, TIME_COLUMN, i)
        right_side *= load(arrays, INVERSE_PIVOT, i)
        backward = recurrence(reverse(right_side), -reverse(load(arrays, FACTOR, i)), backward)
        store(arrays, STEP, i, reverse(backward))
