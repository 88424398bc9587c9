"""The arrays that an interior-point solve works in, allocated once."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import kernel
from coastpoint.solvers.fast.clocks import Clock, update_clock
from coastpoint.solvers.fast.model import FIRST_ENERGY_ROW, ROWS, TOP_SPEED, Model, Motion, Rows
from coastpoint.solvers.fast.newton import Point, System
from coastpoint.solvers.fast.rows import update_motion, update_rows
from coastpoint.solvers.fast.windows import Windows


class Workspace(NamedTuple):
    point: Point
    step: Point
    motion: Motion
    rows: Rows
    system: System


def workspace_for(model: Model, clock: Clock) -> Workspace:
    cells = len(model.mesh.length)
    limits, points = (
        (2 * len(clock.bound), len(clock.nodes)) if isinstance(clock, Windows) else (1, 0)
    )
    nodes, lines = iter(np.zeros((6, cells + 1))), iter(np.zeros((12, cells)))
    tables = iter(np.zeros((8, ROWS, cells)))
    point, step = (
        Point(
            next(nodes),
            next(lines),
            next(tables),
            next(tables),
            np.zeros((2, limits)),
            np.zeros(points),
        )
        for _ in range(2)
    )
    motion = Motion(
        root_slope=next(nodes),
        speed=next(lines),
        pace=next(lines),
        inertia=0.5 / model.mesh.length,
        resistance=next(lines),
        force=next(lines),
    )
    rows = Rows(
        value=next(tables),
        by_entry=next(tables),
        by_exit=next(tables),
        speed_terms=np.zeros((2, cells)),
        force_bend=next(lines),
        time_value=np.zeros(limits),
        time_price=next(lines),
        memory=np.zeros((2, 3, cells if len(model.tables.power) else 0)),
        curves=np.zeros((2, 3, cells)),
    )
    system = System(
        inverse_slack=next(tables),
        energy_compliance=next(lines),
        energy_by_entry=next(lines),
        energy_by_exit=next(lines),
        inverse_pivot=next(nodes),
        factor=next(lines),
        time_gradient=next(nodes),
        time_response=next(nodes),
        scratch=np.zeros((2, cells)),
    )
    return Workspace(point, step, motion, rows, system)


@kernel
def evaluate(model: Model, clock: Clock, work: Workspace) -> None:
    """Update every row."""
    point, rows = work.point, work.rows
    update_motion(model, point.squares, work.motion)
    update_rows(model, point.squares, point.multiplier, work.motion, rows)
    for row in range(FIRST_ENERGY_ROW, ROWS):
        for i in range(len(point.energy)):
            rows.value[row, i] -= point.energy[i]
    for i in range(len(point.energy)):
        # Near rest, a slack that lags behind the square would let it sink to 0.
        low = 0 < (point.squares[i + 1] - model.floor[i + 1]) * model.inverse_top[i + 1] < 0.25
        point.slack[TOP_SPEED, i] = -rows.value[TOP_SPEED, i] if low else point.slack[TOP_SPEED, i]
    update_clock(clock, model, point, work.motion, rows)
