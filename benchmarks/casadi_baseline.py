"""The same problem for a general solver: CasADi SX expressions, time as a state, a 100 m mesh."""

import casadi as ca
import numpy as np

from coastpoint.domain.units import KWH
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.nodes import merge, no_longer_than
from coastpoint.simulator.problem import problem_of
from coastpoint.simulator.sweeps import fastest_sweep

IPOPT = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}


def baseline(scenario):
    """A function that runs the solver alone and returns kWh. For one leg between moving ends."""
    problem = problem_of(scenario)
    route, vehicle = problem.route, problem.route.vehicle
    nodes = no_longer_than(merge(route.course.stops, route.course.limit.changes(), 1.0), 100.0)
    mesh, cells = mesh_of(vehicle, route.course, nodes), len(nodes) - 1

    square, time = ca.SX.sym("square", cells + 1), ca.SX.sym("time", cells + 1)
    pull, electric, friction = (ca.SX.sym(name, cells) for name in ("pull", "electric", "friction"))
    speed = (ca.sqrt(square[:-1]) + ca.sqrt(square[1:])) / 2
    acceleration = (square[1:] - square[:-1]) / (2 * mesh.length)
    drag = vehicle.linear_drag * speed + mesh.air_drag * (square[:-1] + square[1:]) / 2
    constraints = [
        (pull - electric - friction - acceleration - mesh.steady_force - drag, 0, 0),
        (time[1:] - time[:-1] - mesh.length / speed, 0, 0),
        (pull * speed, -np.inf, vehicle.traction.power),
        (electric * speed, -np.inf, vehicle.electric.power),
        (acceleration, -vehicle.deceleration, vehicle.acceleration),
    ]
    per_metre = pull / vehicle.traction_efficiency - electric * vehicle.regeneration_efficiency
    solver = ca.nlpsol(
        "baseline",
        "ipopt",
        {
            "x": ca.vertcat(square, time, pull, electric, friction),
            "f": ca.dot(ca.DM(mesh.length), per_metre),
            "g": ca.vertcat(*(expression for expression, _, _ in constraints)),
        },
        IPOPT,
    )

    # The same start as ours: the flat-out run, slowed to the running time.
    slowing = min((problem.minimum_time / problem.deadline) ** 2, 0.9)
    start = slowing * fastest_sweep(vehicle, mesh).squares
    start_times = np.cumsum(2 * mesh.length / (np.sqrt(start[:-1]) + np.sqrt(start[1:])))
    lowest = np.concatenate(([mesh.ceiling[0]], np.full(cells - 1, 0.01), [mesh.ceiling[-1]]))
    forces = [part.pieces[0, 1] for part in (vehicle.traction, vehicle.electric, vehicle.friction)]
    arguments = {
        "x0": np.concatenate((start, [0], start_times, np.zeros(3 * cells))),
        "lbx": np.concatenate((lowest, np.zeros(4 * cells + 1))),
        "ubx": np.concatenate(
            (mesh.ceiling, [0], np.full(cells, problem.deadline), np.repeat(forces, cells))
        ),
        "lbg": np.repeat([low for _, low, _ in constraints], cells),
        "ubg": np.repeat([high for _, _, high in constraints], cells),
    }
    arguments = {name: ca.DM(values) for name, values in arguments.items()}

    def solve():
        result = solver(**arguments)
        if not solver.stats()["success"]:
            raise RuntimeError(solver.stats()["return_status"])
        return float(result["f"]) * scenario.train.inertial_mass / KWH

    return solve
