"""Refining a mesh wherever a solution on it shows it to be too coarse."""

import math

import numpy as np

from coastpoint.compiled import Floats, inner_kernel, kernel
from coastpoint.simulator.cells import CellStates, cell_states
from coastpoint.simulator.map_errors import map_errors
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.nodes import subdivide
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.vehicle import Envelope, Vehicle, available_force, hidden_force

# The estimated mesh error to get under, as a share of the net energy.
ENERGY_ERROR = 4e-4
# Where net energy is near zero, this share of the work at the wheel stands in for it.
LEAST_ENERGY_SHARE = 0.03
MAX_PARTS = 12
MAX_ROUNDS = 4


def finer_corridor(problem: Problem, solution: Solution) -> Corridor | None:
    """The corridor on a finer mesh, or None if this one will do or no finer one has room."""
    mesh, route = solution.mesh, problem.route
    price = np.abs(
        solution.prices / route.scenario.train.inertial_mass + route.vehicle.auxiliary_power
    )
    errors = np.zeros(len(mesh.length))
    states = cell_states(route.vehicle, mesh, solution.squares)
    allowed = ENERGY_ERROR * _estimate_errors(
        route.vehicle, mesh, solution.squares, states, price, errors
    )
    if not route.powertrain.is_simple:
        errors += map_errors(route, mesh, solution.squares, states)
    if errors.sum() <= allowed:
        return None
    # Errors fall as 1/parts², so the fewest nodes are needed with parts ∝ error^(1/3).
    weights = np.cbrt(errors)
    parts = np.rint(weights * np.sqrt(3 * weights.sum() / allowed))
    nodes = subdivide(mesh.nodes, np.minimum(parts, MAX_PARTS).astype(np.intp))
    if len(nodes) == len(mesh.nodes):
        return None
    return problem.corridor(mesh_of(route.vehicle, route.course, nodes))


@kernel
def _estimate_errors(
    vehicle: Vehicle, mesh: Mesh, squares: Floats, states: CellStates, price: Floats, errors: Floats
) -> float:
    """Fill in each cell's error in energy (J/kg), and return the energy to set it against."""
    net = work = 0.0
    for i in range(len(errors)):
        length, force = mesh.length[i], states.force[i]
        errors[i] = price[i] * _time_error(mesh, states, i)
        if mesh.spread[i] > 0 and _hemmed_in(mesh, squares, i):
            errors[i] += length * hidden_force(
                vehicle, mesh.supply[i], states.speed[i], force, mesh.spread[i]
            )
        envelope = vehicle.traction if force > 0 else vehicle.electric
        if len(envelope.pieces) > 1:
            errors[i] += length * _curve_error(envelope, abs(force), squares[i], squares[i + 1])
        drawn = max(force, 0.0) / vehicle.traction_efficiency
        regenerated = min(max(-force, 0.0), states.max_electric_brake[i])
        net += length * (drawn - regenerated * vehicle.regeneration_efficiency)
        net += vehicle.auxiliary_power * states.duration[i]
        work += length * abs(force)
    return max(abs(net), LEAST_ENERGY_SHARE * work)


@inner_kernel
def _time_error(mesh: Mesh, states: CellStates, i: int) -> float:
    """A switch of regime inside a cell is smeared over it, which loses up to Δa·Δs² / (8·v³).

    A change of gradient moves only the acceleration or only the force; a switch moves both.
    """
    jumps = mesh.spread[i] / 2
    for other in (i - 1, i + 1):
        if 0 <= other < len(mesh.length) and mesh.ceiling[max(i, other)] > 0:
            jump = abs(states.acceleration[other] - states.acceleration[i])
            jumps += min(jump, abs(states.force[other] - states.force[i]))
    length, speed = mesh.length[i], states.speed[i]
    return jumps * length * length / (24 * speed * speed * speed)


@inner_kernel
def _hemmed_in(mesh: Mesh, squares: Floats, i: int) -> bool:
    """Whether speed cannot swing with the gradient inside a cell: at a limit, or near rest."""
    headroom = mesh.limit[i] * mesh.limit[i] - max(squares[i], squares[i + 1])
    return min(headroom / 2, squares[i], squares[i + 1]) < mesh.spread[i] * mesh.length[i]


@inner_kernel
def _curve_error(envelope: Envelope, force: float, entry: float, leaving: float) -> float:
    """How far a force curve that the cell relies on bends away from its value at the mean speed."""
    first, last = math.sqrt(entry), math.sqrt(leaving)
    before, after = available_force(envelope, first)[0], available_force(envelope, last)[0]
    middle = available_force(envelope, (first + last) / 2)[0]
    return abs(before + after - 2 * middle) / 4 if force > min(before, middle, after) else 0.0
