"""Making the arrays for one mesh. The iterations allocate nothing."""

import numpy as np

from coastpoint.compiled import Flags, Floats, kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.problem import Corridor
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.fast.blocks import aligned_tables
from coastpoint.solvers.fast.clocks import Clock
from coastpoint.solvers.fast.lanes import LANES, gather, greater, lane_numbers, lesser, store, where
from coastpoint.solvers.fast.model import (
    UNLIMITED,
    Cells,
    Chain,
    Linear,
    Point,
    Unknowns,
    Workspace,
    cells_at,
)


def workspace_for(vehicle: Vehicle, corridor: Corridor, clock: Clock, squares: Floats) -> Workspace:
    """With the iterate at `squares` where the corridor leaves a choice, and no step."""
    mesh = corridor.mesh
    blocks = len(mesh.length) // LANES + 1
    cells, linear, unknowns, lines = aligned_tables(
        (blocks, Cells.size, LANES),
        (blocks, Linear.size, LANES),
        (2, blocks, Unknowns.size, LANES),
        (2 + len(Chain._fields), (blocks + 1) * LANES),
    )
    unknowns.fill(0.0)
    lines.fill(0.0)
    start, change, *chain = lines
    start.fill(1.0)
    start[: len(squares)] = np.where(corridor.pinned, corridor.fastest, squares)
    times, departures = np.zeros((5, clock.rows)), np.zeros((2, clock.points))
    work = Workspace(
        cells,
        linear,
        Point(start, unknowns[0], times[:2], departures[0]),
        Point(change, unknowns[1], times[2:4], departures[1]),
        Chain(*chain),
        times[4],
        float(mesh.nodes[-1]),
    )
    floor = np.zeros(len(squares)) if corridor.floor is None else corridor.floor
    power = min(vehicle.traction.power, UNLIMITED)
    _lay_out(mesh, floor, corridor.fastest, corridor.pinned, power, cells, *chain[:2])
    return work


@kernel
def _lay_out(
    mesh: Mesh,
    floor: Floats,
    fastest: Floats,
    pinned: Flags,
    power: float,
    table: Floats,
    length: Floats,
    free: Floats,
) -> None:
    count = len(mesh.length)
    for k in range(len(table)):
        cells, places = cells_at(table, k), k * LANES + lane_numbers()
        cell = lesser(places, count - 1)
        held, held_exit = gather(pinned, lesser(places, count)), gather(pinned, cell + 1)
        cells.real, cells.settled = where(places < count, 1, 0), held * held_exit
        cells.length = cells.real * gather(mesh.length, cell)
        cells.inertia = where(places < count, 0.5 / cells.length, 0)
        cells.steady_force = gather(mesh.steady_force, cell)
        cells.air_drag = gather(mesh.air_drag, cell)
        cells.acceleration = gather(mesh.acceleration, cell)
        cells.deceleration = gather(mesh.deceleration, cell)
        cells.power = lesser(gather(mesh.supply, cell), power)
        cells.floor = gather(floor, cell + 1)
        top = greater(gather(mesh.ceiling, cell + 1), gather(fastest, cell + 1))
        cells.inverse_top = where(held_exit > 0, 0, 1 / (top - cells.floor))
        store(length, k * LANES, cells.length)
        store(free, k * LANES, 1 - held)
