"""Refining a mesh wherever a solution on it shows it to be too coarse."""

import numpy as np

from coastpoint.compiled import Floats, inner_kernel, kernel
from coastpoint.simulator.cells import CellStates, cell_states
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.nodes import subdivide
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.vehicle import Vehicle

# The estimated mesh error to get under, as a share of the net energy.
ENERGY_ERROR = 4e-4
# Where net energy is near zero, this share of the work at the wheel stands in for it.
LEAST_ENERGY_SHARE = 0.03
MAX_PARTS = 12
MAX_ROUNDS = 4


def finer_corridor(problem: Problem, solution: Solution) -> Corridor | None:
    """The corridor on a finer mesh, or None if this one will do or no finer one has room."""
    mesh, route = solution.mesh, problem.route
    price = (solution.time_price or 0.0) / route.scenario.train.inertial_mass
    errors = np.zeros(len(mesh.length))
    states = cell_states(route.vehicle, mesh, solution.squares)
    allowed = ENERGY_ERROR * _estimate_errors(
        route.vehicle, mesh, solution.squares, states, price, errors
    )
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
    vehicle: Vehicle, mesh: Mesh, squares: Floats, states: CellStates, price: float, errors: Floats
) -> float:
    """Fill in each cell's error in energy (J/kg), and return the energy to set it against."""
    price += vehicle.auxiliary_power
    net = work = 0.0
    for i in range(len(errors)):
        length, force = mesh.length[i], states.force[i]
        errors[i] = price * _time_error(mesh, states, i)
        if mesh.spread[i] > 0:
            errors[i] += _hidden_work(vehicle, mesh, squares, states, i)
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
def _hidden_work(
    vehicle: Vehicle, mesh: Mesh, squares: Floats, states: CellStates, i: int
) -> float:
    """The work that cancels out in a cell's mean force.

    It matters where speed cannot swing to absorb it, at a limit or near rest, and where part of
    the cell would need another kind of force than the mean does.
    """
    spread, force = mesh.spread[i], states.force[i]
    swing = spread * mesh.length[i]
    headroom = mesh.limit[i] * mesh.limit[i] - max(squares[i], squares[i + 1])
    if min(headroom / 2, squares[i], squares[i + 1]) >= swing:
        return 0.0
    regeneration = vehicle.regeneration_efficiency
    worst = 0.0
    for edge, price_step in (
        (0.0, 1 / vehicle.traction_efficiency - regeneration),
        (-states.max_electric_brake[i], regeneration),
        (-states.max_brake[i], 1.0),
        (states.max_traction[i], 1.0),
    ):
        beyond = max(1 - abs(force - edge) / spread, 0.0)
        worst = max(worst, price_step * beyond * beyond)
    return worst * swing / 8
