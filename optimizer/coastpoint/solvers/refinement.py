"""Adaptive mesh refinement: cells are split where a solution's estimated error is large."""

import math

from coastpoint.compiled import Floats, direct_kernel
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.nodes import subdivide
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.scoring.cell_states import CellStates
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.mesh_errors import efficiency_errors, estimate_errors

# Shares of the net energy. A refinement aims below the accepted error, so one is usually enough.
ACCEPTED_ERROR, TARGET_ERROR = 3e-4, 1e-4
MAX_PARTS = 12
MAX_ROUNDS = 4


def finer_speed_bounds(
    problem: Problem, solution: Solution, method_errors: Floats | None = None
) -> SpeedBounds | None:
    """The bounds on a finer mesh. None if this mesh is fine enough, or that one has no interior.

    `method_errors` are further errors in each cell (J/kg) that the caller knows of.
    """
    errors = efficiency_errors(problem.route, solution)
    if method_errors is not None:
        errors += method_errors
    return bounds_on(problem, finer_nodes(problem, solution, errors))


def bounds_on(problem: Problem, nodes: Floats | None) -> SpeedBounds | None:
    """The bounds on the mesh with these nodes; None without nodes, or if that has no interior."""
    if nodes is None:
        return None
    return problem.speed_bounds(mesh_of(problem.route.vehicle, problem.route.track, nodes))


def finer_nodes(problem: Problem, solution: Solution, parts: Floats) -> Floats | None:
    """None if the mesh is fine enough. `parts` is as for `_count_parts`, and is overwritten."""
    mesh, route, speed_squared = solution.mesh, problem.route, solution.speed_squared
    time_multiplier = solution.time_multipliers / route.scenario.train.inertial_mass
    states = solution.states(route)
    if not _count_parts(route.vehicle, mesh, speed_squared, states, time_multiplier, parts):
        return None
    nodes = subdivide(mesh.nodes, parts)
    return nodes if len(nodes) > len(mesh.nodes) else None


@direct_kernel
def _count_parts(
    vehicle: Vehicle,
    mesh: Mesh,
    speed_squared: Floats,
    states: CellStates,
    time_multiplier: Floats,
    parts: Floats,
) -> bool:
    """Whether the mesh is too coarse. If so, `parts` says into how many parts to split each cell.

    On entry, `parts` holds each cell's errors that `estimate_errors` does not cover.
    """
    energy, error = estimate_errors(vehicle, mesh, speed_squared, states, time_multiplier, parts)
    if error <= ACCEPTED_ERROR * energy:
        return False
    # Errors fall as 1/parts², so the fewest nodes are needed with parts ∝ error^(1/3).
    weights, allowed = 0.0, TARGET_ERROR * energy
    for i in range(len(parts)):
        parts[i] = parts[i] ** (1 / 3) if parts[i] > allowed / (10 * len(parts)) else 0.0
        weights += parts[i]
    scale = math.sqrt(weights / allowed)
    for i in range(len(parts)):
        parts[i] = math.floor(min(parts[i] * scale, MAX_PARTS) + 0.5)
    return True
