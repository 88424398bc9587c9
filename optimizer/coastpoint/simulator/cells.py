"""The forces that a profile implies in each cell."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.vehicle import Vehicle, available_force, traction_force


class CellStates(NamedTuple):
    """Means over each cell; forces are over the inertial mass."""

    speed: Floats
    duration: Floats
    acceleration: Floats
    resistance: Floats  # Running, curve and tunnel resistance.
    force: Floats  # At the wheel: traction is positive and braking negative.
    max_traction: Floats
    max_electric_brake: Floats
    max_brake: Floats


def cell_states(vehicle: Vehicle, mesh: Mesh, squares: Floats) -> CellStates:
    states = CellStates(*np.empty((len(CellStates._fields), len(mesh.length))))
    _fill_states(vehicle, mesh, squares, states)
    return states


@kernel
def _fill_states(vehicle: Vehicle, mesh: Mesh, squares: Floats, states: CellStates) -> None:
    for i in range(len(mesh.length)):
        states.speed[i] = (math.sqrt(squares[i]) + math.sqrt(squares[i + 1])) / 2
    for i in range(len(mesh.length)):
        states.duration[i] = mesh.length[i] / states.speed[i]
        states.acceleration[i] = (squares[i + 1] - squares[i]) / (2 * mesh.length[i])
    for i in range(len(mesh.length)):
        speed = states.speed[i]
        drag = vehicle.linear_drag * speed + mesh.air_drag[i] * (squares[i] + squares[i + 1]) / 2
        states.resistance[i] = mesh.steady_force[i] - mesh.gravity[i] + drag
        states.force[i] = states.acceleration[i] + mesh.steady_force[i] + drag
        states.max_traction[i] = traction_force(vehicle, mesh.supply[i], speed)[0]
        electric = states.max_electric_brake[i] = available_force(vehicle.electric, speed)[0]
        states.max_brake[i] = min(
            electric + available_force(vehicle.friction, speed)[0], vehicle.max_brake
        )
