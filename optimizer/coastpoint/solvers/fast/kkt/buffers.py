"""Allocating the workspace for one mesh. The iterations allocate nothing."""

import numpy as np

from coastpoint.compiled import Floats, direct_kernel
from coastpoint.simulator.problem import SpeedBounds
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.time_constraints import TimeConstraints
from coastpoint.solvers.fast.kkt.workspace import (
    IS_FREE,
    LENGTH,
    ROWS,
    SPEED_SQUARED,
    CellState,
    ConstraintState,
    ConstraintStep,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import LANES, gather, maximum, minimum, store, where
from coastpoint.solvers.fast.lanes.blocks import allocate_vectors
from coastpoint.solvers.fast.nlp.cells import UNLIMITED, CellData, cells_at


def allocate(
    speed_bounds: SpeedBounds,
    time: TimeConstraints,
    count: int,
    max_power: float,
    speed_squared: Floats,
    room: float = 0.0,
) -> Workspace:
    """For `count` constraints in each cell. `room` is a share of memory to reserve in addition.

    The iterate starts at `speed_squared`, except at fixed nodes. All else in it is 0.
    """
    blocks = (len(speed_squared) - 1) // LANES + 1
    cells = ROWS * (blocks + 1)
    states = cells + blocks * CellData.size
    constraints = states + blocks * CellState.size
    steps = constraints + blocks * count * ConstraintState.size
    end = steps + blocks * count * ConstraintStep.size
    # One allocation, so that the system uses huge pages and reuses it for the next solve.
    memory = allocate_vectors(end + int(end * room))
    memory[:cells].fill(0.0)
    work = Workspace(
        memory[cells:states].reshape(blocks, -1, LANES),
        memory[states:constraints].reshape(blocks, -1, LANES),
        memory[constraints:steps].reshape(blocks, count, -1, LANES),
        memory[steps:end].reshape(blocks, count, -1, LANES),
        memory[:cells].reshape(ROWS, -1),
        np.zeros((5, time.size)),
        np.zeros((2, time.timing_points)),
        float(speed_bounds.mesh.nodes[-1]),
    )
    _fill(speed_bounds, min(max_power, UNLIMITED), speed_squared, work)
    return work


@direct_kernel
def _fill(bounds: SpeedBounds, max_power: float, speed_squared: Floats, work: Workspace) -> None:
    mesh, fastest, pinned = bounds.mesh, bounds.fastest, bounds.pinned
    table, arrays, count = work.cells, work.arrays, len(mesh.length)
    for k in range(len(table)):
        cells, index = cells_at(table, k), k * LANES + lanes.lane_indices()
        cell, node = minimum(index, count - 1), minimum(index, count)
        fixed_entry, fixed_exit = gather(pinned, node), gather(pinned, cell + 1)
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
        cells.last_speed = UNLIMITED  # Far away, so that the first secant is 0.
        for which in range(2):
            cells.last_slope[which] = cells.last_curvature[which] = 0
        state_at(work.states, k).energy, constraints = 0, work.constraints[k]
        for j in range(len(constraints)):
            g = constraint_at(constraints, j)
            g.slack = g.multiplier = 0
        entry = where(fixed_entry > 0, gather(fastest, node), gather(speed_squared, node))
        store(arrays, SPEED_SQUARED, k * LANES, where(index > count, 1, entry))
        store(arrays, LENGTH, k * LANES, cells.length)
        store(arrays, IS_FREE, k * LANES, 1 - fixed_entry)
    store(arrays, SPEED_SQUARED, len(table) * LANES, 1.0)
