"""Where the interior-point method starts: from nothing, or from a coarser mesh."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, kernel
from coastpoint.simulator.problem import Corridor
from coastpoint.simulator.sweeps import times_at
from coastpoint.simulator.timing import MISS_PRICE, Timing, schedule_of
from coastpoint.solvers.fast.clocks import Clock, even_stretches
from coastpoint.solvers.fast.deadline import Deadline
from coastpoint.solvers.fast.model import FIRST_ENERGY_ROW, ROWS, TOP_SPEED, Model
from coastpoint.solvers.fast.newton import PRICE, SLACK, Point
from coastpoint.solvers.fast.windows import Windows
from coastpoint.solvers.fast.workspace import Workspace, evaluate

# The start lies between these shares of the way from the slowest squares to the fastest.
LEAST_OF_FLAT_OUT, MOST_OF_FLAT_OUT = 0.05, 0.9
FIRST_BARRIER = 0.03  # J/kg per metre
LEAST_SLACK = 0.05  # m/s²
SPARE_TIME_PER_SLACK = 0.4  # As a share of the deadline, for each m/s².


class Outset(NamedTuple):
    """What a start is made from."""

    model: Model
    clock: Clock
    corridor: Corridor
    timing: Timing | None


def start_cold(outset: Outset, work: Workspace) -> None:
    """The flat-out run, slowed to take about the time allowed, but well inside its limits."""
    ratio = _speed_ratio(outset)
    share = np.clip(ratio * ratio, LEAST_OF_FLAT_OUT, MOST_OF_FLAT_OUT)
    # Multipliers grow without bound as the supplement shrinks; these figures are from trials.
    barrier = FIRST_BARRIER * max(1.0, 0.1 / max(1 - float(ratio.mean()), 1e-6)) ** 0.7
    _start(outset, work, share, barrier, LEAST_SLACK)


def start_on_time(outset: Outset, work: Workspace) -> None:
    """Nearer to the flat-out run. From far off, a step in a force curve can bar the way to it."""
    share = np.clip(_speed_ratio(outset), LEAST_OF_FLAT_OUT, 1 - 1e-6)
    _start(
        outset, work, share, FIRST_BARRIER / 10, min((1 - float(share.mean())) / 10, LEAST_SLACK)
    )


def _speed_ratio(outset: Outset) -> Floats:
    """The share of the flat-out speed that would keep the time: one, or one for each node."""
    model, clock, corridor, timing = outset
    if timing is None or isinstance(clock, Deadline):
        return np.array([corridor.minimum_time / model.deadline])
    stretches = even_stretches(timing, times_at(model.mesh, corridor.fastest, clock.nodes))
    # Level across the middle of each stretch, and blended across a passing point.
    lengths = np.diff(timing.distance)
    blends = np.where(timing.stop, 1e-6, 0.4)
    knots = np.column_stack(
        (timing.distance[:-1] + blends[:-1] * lengths, timing.distance[1:] - blends[1:] * lengths)
    )
    return np.interp(model.mesh.nodes, knots.ravel(), np.repeat(1 / stretches, 2))


def _start(outset: Outset, work: Workspace, share: Floats, barrier: float, slack: float) -> None:
    (model, clock, corridor, timing), point = outset, work.point
    squares = corridor.slowest + share * (corridor.fastest - corridor.slowest)
    point.squares[:] = np.where(model.pinned, corridor.fastest, squares)
    least_spare = SPARE_TIME_PER_SLACK * slack * model.deadline
    if timing is not None and isinstance(clock, Windows):
        departures = schedule_of(
            timing, times_at(model.mesh, point.squares, clock.nodes)
        ).departures
        point.departures[:] = np.clip(
            departures, timing.earliest_departure, timing.latest_departure
        )
        least_spare /= len(clock.nodes)
    evaluate(model, clock, work)
    _centre(work.rows.value, point, barrier, slack)
    point.time[SLACK] = np.maximum(least_spare, -work.rows.time_value)
    point.time[PRICE] = barrier * clock.weight / point.time[SLACK]
    if isinstance(clock, Windows):
        kept, broken = np.hsplit(point.time, 2)
        kept[PRICE] = np.minimum(kept[PRICE], MISS_PRICE / 2)
        broken[PRICE] = MISS_PRICE - kept[PRICE]
        broken[SLACK] = barrier * clock.weight / broken[PRICE]


@kernel
def _centre(values: Floats, point: Point, barrier: float, least_slack: float) -> None:
    """Choose energy, slacks and multipliers so that all products equal the `barrier`."""
    for i in range(len(point.energy)):
        highest = -math.inf
        for row in range(FIRST_ENERGY_ROW, ROWS):
            highest = max(highest, values[row, i])
        point.energy[i] = highest + 2 * barrier
        for row in range(ROWS):
            slack = -values[row, i]
            if row >= FIRST_ENERGY_ROW:
                slack += point.energy[i]
            elif row != TOP_SPEED:
                slack = max(slack, least_slack)
            point.slack[row, i] = slack
            point.multiplier[row, i] = barrier / slack


def start_warm(
    model: Model, corridor: Corridor, point: Point, coarse_nodes: Floats, coarse: Point
) -> None:
    """Carry an iterate over from a mesh whose nodes are all among the model's."""
    nodes = model.mesh.nodes
    squares = np.interp(nodes, coarse_nodes, coarse.squares)
    point.squares[:] = np.where(model.pinned, corridor.fastest, squares)
    point.time[:], point.departures[:] = coarse.time, coarse.departures
    _inherit(model, point, coarse_nodes, coarse)


@kernel
def _inherit(model: Model, point: Point, coarse_nodes: Floats, coarse: Point) -> None:
    parent = 0
    for i in range(len(point.energy)):
        if model.mesh.nodes[i] >= coarse_nodes[parent + 1]:
            parent += 1
        point.energy[i] = coarse.energy[parent]
        for row in range(ROWS):
            point.slack[row, i] = coarse.slack[row, parent]
            point.multiplier[row, i] = coarse.multiplier[row, parent]
        # The speed row belongs to the cell's exit, which may be a new node.
        if model.mesh.nodes[i + 1] < coarse_nodes[parent + 1]:
            product = point.slack[TOP_SPEED, i] * point.multiplier[TOP_SPEED, i]
            share = (point.squares[i + 1] - model.floor[i + 1]) * model.inverse_top[i + 1]
            point.slack[TOP_SPEED, i] = max(share * (1 - share), product)
            point.multiplier[TOP_SPEED, i] = product / point.slack[TOP_SPEED, i]
        else:
            shrunk = (coarse_nodes[parent + 1] - coarse_nodes[parent]) / model.mesh.length[i]
            point.multiplier[TOP_SPEED, i] *= shrunk
