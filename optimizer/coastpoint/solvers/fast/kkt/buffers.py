"""Allocating the workspace for one mesh. The iterations allocate nothing."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, direct_kernel
from coastpoint.simulator.problem import SpeedBounds
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.time_constraints import TimeConstraints
from coastpoint.solvers.fast.kkt.workspace import (
    CellState,
    ConstraintState,
    Iterate,
    MeshArrays,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import LANES, aligned, gather, maximum, minimum, store, where
from coastpoint.solvers.fast.lanes.blocks import allocate_tables
from coastpoint.solvers.fast.nlp.cells import UNLIMITED, CellData, cells_at

# The first rows of `Buffers.arrays`. From `LENGTH` on, the rows are the fields of `MeshArrays`.
SPEED_SQUARED, SPEED_SQUARED_STEP, LENGTH, IS_FREE, TIME_COST = range(5)
_ROWS = LENGTH + len(MeshArrays._fields)
_CONSTRAINT_SIZE = ConstraintState.size


class Buffers(NamedTuple):
    """A `Workspace` packed into few arrays, since each array passed to a kernel takes time."""

    cells: Floats
    states: Floats
    constraints: Floats
    arrays: Floats
    time: Floats  # The slacks and multipliers of the iterate; those of the step; `time_value`.
    departures: Floats  # Of the iterate, and of the step.
    route_length: float


def allocate(
    speed_bounds: SpeedBounds,
    time: TimeConstraints,
    count: int,
    max_power: float,
    speed_squared: Floats,
) -> Buffers:
    """For `count` constraints in each cell.

    The iterate starts at `speed_squared`, except at fixed nodes. All else in it is 0.
    """
    blocks = (len(speed_squared) - 1) // LANES + 1
    sizes = CellData.size, CellState.size, count * ConstraintState.size, _ROWS
    cells, states, constraints, arrays = allocate_tables(sizes, blocks)
    arrays.fill(0.0)
    buffers = Buffers(
        cells,
        states,
        constraints,
        arrays.reshape(_ROWS, -1),
        np.zeros((5, time.size)),
        np.zeros((2, time.timing_points)),
        float(speed_bounds.mesh.nodes[-1]),
    )
    _fill(speed_bounds, min(max_power, UNLIMITED), speed_squared, buffers)
    return buffers


@cell_kernel
def workspace_of(buffers: Buffers) -> Workspace:
    rows, time, departures = buffers.arrays, buffers.time, buffers.departures
    return Workspace(
        aligned(buffers.cells),
        aligned(buffers.states),
        aligned(buffers.constraints),
        buffers.constraints.shape[1] // _CONSTRAINT_SIZE,
        Iterate(rows[SPEED_SQUARED], time[0], time[1], departures[0]),
        Iterate(rows[SPEED_SQUARED_STEP], time[2], time[3], departures[1]),
        MeshArrays(
            rows[LENGTH],
            rows[IS_FREE],
            rows[TIME_COST],
            rows[TIME_COST + 1],
            rows[TIME_COST + 2],
            rows[TIME_COST + 3],
            rows[TIME_COST + 4],
            rows[TIME_COST + 5],
            rows[TIME_COST + 6],
            rows[TIME_COST + 7],
        ),
        time[4],
        buffers.route_length,
    )


@direct_kernel
def _fill(bounds: SpeedBounds, max_power: float, speed_squared: Floats, buffers: Buffers) -> None:
    mesh, fastest, pinned = bounds.mesh, bounds.fastest, bounds.pinned
    table, rows, count = aligned(buffers.cells), buffers.arrays, len(mesh.length)
    for i in range(rows.shape[1]):
        rows[SPEED_SQUARED, i] = 1.0 if i > count else fastest[i] if pinned[i] else speed_squared[i]
    work = workspace_of(buffers)
    for k in range(len(table)):
        cells, index = cells_at(table, k), k * LANES + lanes.lane_indices()
        cell = minimum(index, count - 1)
        fixed_entry, fixed_exit = gather(pinned, minimum(index, count)), gather(pinned, cell + 1)
        cells.is_real, cells.is_fixed = where(index < count, 1, 0), fixed_entry * fixed_exit
        cells.length = cells.is_real * gather(mesh.length, cell)
        cells.acceleration_slope = where(index < count, 0.5 / cells.length, 0)
        cells.constant_resistance = gather(mesh.constant_resistance, cell)
        cells.davis_c = gather(mesh.davis_c, cell)
        cells.max_acceleration = gather(mesh.acceleration, cell)
        cells.max_deceleration = gather(mesh.deceleration, cell)
        cells.max_power = minimum(gather(mesh.max_power, cell), max_power)
        cells.lower_bound = gather(bounds.floor, cell + 1)
        upper_bound = maximum(gather(mesh.max_speed_squared, cell + 1), gather(fastest, cell + 1))
        cells.inverse_range = where(fixed_exit > 0, 0, 1 / (upper_bound - cells.lower_bound))
        state = state_at(work.states, k)
        state.energy = state.energy_step = 0
        for j in range(work.count):
            g = constraint_at(work, k, j)
            g.slack = g.multiplier = g.slack_step = g.multiplier_step = 0
        store(rows[LENGTH], k * LANES, cells.length)
        store(rows[IS_FREE], k * LANES, 1 - fixed_entry)
