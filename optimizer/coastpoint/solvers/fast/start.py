"""Where the interior-point method starts: from nothing, or from a coarser mesh."""

import math

import numpy as np

from coastpoint.compiled import Floats, kernel
from coastpoint.simulator.problem import Corridor
from coastpoint.solvers.fast.model import FIRST_ENERGY_ROW, ROWS, TOP_SPEED, Model
from coastpoint.solvers.fast.newton import PRICE, SLACK, TIME_WEIGHT, Point
from coastpoint.solvers.fast.workspace import Workspace, evaluate

# The start lies between these shares of the way from the slowest squares to the fastest.
LEAST_OF_FLAT_OUT, MOST_OF_FLAT_OUT = 0.05, 0.9
FIRST_BARRIER = 0.03  # J/kg per metre
LEAST_SLACK = 0.05  # m/s²
SPARE_TIME_PER_SLACK = 0.4  # As a share of the deadline, for each m/s².


def start_cold(model: Model, corridor: Corridor, work: Workspace) -> None:
    """The flat-out run, slowed to take about the time allowed, but well inside its limits."""
    ratio = corridor.minimum_time / model.deadline
    share = min(max(ratio * ratio, LEAST_OF_FLAT_OUT), MOST_OF_FLAT_OUT)
    # Multipliers grow without bound as the supplement shrinks; these figures are from trials.
    barrier = FIRST_BARRIER * max(1.0, 0.1 / (1 - ratio)) ** 0.7
    _start(model, corridor, work, share, barrier, LEAST_SLACK)


def start_on_time(model: Model, corridor: Corridor, work: Workspace) -> None:
    """Nearer to the flat-out run. From far off, a step in a force curve can bar the way to it."""
    ratio = corridor.minimum_time / model.deadline
    share = max(ratio, LEAST_OF_FLAT_OUT)
    _start(model, corridor, work, share, FIRST_BARRIER / 10, min((1 - share) / 10, LEAST_SLACK))


def _start(
    model: Model, corridor: Corridor, work: Workspace, share: float, barrier: float, slack: float
) -> None:
    point = work.point
    squares = corridor.slowest + share * (corridor.fastest - corridor.slowest)
    point.squares[:] = np.where(model.pinned, corridor.fastest, squares)
    lateness = evaluate(model, work)
    _centre(work.rows.value, point, barrier, slack)
    point.time[SLACK] = max(SPARE_TIME_PER_SLACK * slack * model.deadline, -lateness)
    point.time[PRICE] = barrier * TIME_WEIGHT * model.mesh.nodes[-1] / point.time[SLACK]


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
    point.time[:] = coarse.time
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
            share = point.squares[i + 1] * model.inverse_top[i + 1]
            point.slack[TOP_SPEED, i] = max(share * (1 - share), product)
            point.multiplier[TOP_SPEED, i] = product / point.slack[TOP_SPEED, i]
        else:
            shrunk = (coarse_nodes[parent + 1] - coarse_nodes[parent]) / model.mesh.length[i]
            point.multiplier[TOP_SPEED, i] *= shrunk
