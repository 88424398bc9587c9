"""The same problem for general solvers: CasADi SX expressions, time as a state, a 100 m mesh.

Each baseline is a function that runs the solver alone and returns a function that scores its
profile in the simulator. They take one leg between moving ends, and start as `fast` does: from the
flat-out run, slowed to the running time.

Force tables and a traction map are the train's own: sums of ramps, which SX can differentiate. Each
ramp's corner is rounded by a hyperbola, since neither solver converges on the corners themselves.
"""

import casadi as ca
import numpy as np

import coastpoint as cp
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.nodes import merge, no_longer_than
from coastpoint.simulator.problem import problem_of
from coastpoint.simulator.scoring.trajectory import score_profile
from coastpoint.simulator.sweeps import fastest_sweep

IPOPT = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
FATROP = {"print_time": False, "structure_detection": "auto", "fatrop": {"print_level": 0}}
# The rounding of a corner, as a share of the gap to the nearest other point of its table.
TABLE_ROUNDING, MAP_ROUNDING = 0.02, 0.3
# With a map, the solvers stop at this tolerance and not at 1e-8. Of the settings that were tried,
# these are the fastest that converge on both lines.
MAP_TOLERANCE = 1e-2


def ramps(knots, x, rounding):
    """A basis for what is linear between the knots and constant beyond: 1, and a ramp at each."""
    gaps = np.diff(knots)
    widths = rounding * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    beyond = zip((x - knot for knot in knots), widths, strict=True)
    return [1, *((past + ca.sqrt(past**2 + width**2)) / 2 for past, width in beyond)]


def weights(knots, values):
    """The weights of `ramps` that give these values, along their first axis."""
    slopes = (np.diff(values, axis=0).T / np.diff(knots)).T
    return np.concatenate((values[:1], np.diff(slopes, axis=0, prepend=0, append=0)))


def dot(numbers, expressions):
    return sum(number * each for number, each in zip(numbers.tolist(), expressions, strict=True))


class Statement:
    """The mesh, the bounds and the start, and the equations of any of its cells."""

    def __init__(self, scenario):
        problem = problem_of(scenario)
        route, vehicle = problem.route, problem.route.vehicle
        nodes = no_longer_than(
            merge(route.track.stops, route.track.speed_envelope.limit.changes(), 1.0), 100.0
        )
        mesh = mesh_of(vehicle, route.track, nodes)
        self.vehicle, self.mesh, self.cells = vehicle, mesh, len(nodes) - 1
        self.route, self.train, self.deadline = route, scenario.train, problem.deadline
        slowing = min((problem.minimum_time / problem.deadline) ** 2, 0.9)
        self.speed_squared = slowing * fastest_sweep(vehicle, mesh).speed_squared
        speeds = np.sqrt(self.speed_squared)
        self.times = np.append(0, np.cumsum(2 * mesh.length / (speeds[:-1] + speeds[1:])))
        self.lowest = np.array(
            [mesh.max_speed_squared[0], *[0.01] * (self.cells - 1), mesh.max_speed_squared[-1]]
        )
        envelopes = vehicle.traction, vehicle.electric, vehicle.friction
        self.forces = [force_limit.pieces[:, 1].max() for force_limit in envelopes]

    def limit(self, effort, force, speed):
        """The constraint of a table, or else of a power."""
        inertia = self.train.inertial_mass
        if not effort.curve:
            return force * speed, -np.inf, effort.max_power / inertia
        knots, forces = np.array(effort.curve).T
        return (
            force - dot(weights(knots, forces / inertia), ramps(knots, speed, TABLE_ROUNDING)),
            -np.inf,
            0,
        )

    def efficiency(self, pull, speed):
        given = self.train.traction_efficiency
        if not isinstance(given, cp.EfficiencyMap):
            return given
        loads = np.array(given.loads) / self.train.inertial_mass
        table = weights(given.speeds, weights(loads, np.array(given.efficiencies)).T).T
        by_speed, by_load = (
            ramps(given.speeds, speed, MAP_ROUNDING),
            ramps(loads, pull, MAP_ROUNDING),
        )
        return sum(dot(row, by_speed) * each for row, each in zip(table, by_load, strict=True))

    def equations(self, cells, entry, leaving, pull, electric, friction):
        """The cells' time, their energy, and their constraints with bounds."""
        vehicle, length = self.vehicle, self.mesh.length[cells]
        speed = (ca.sqrt(entry) + ca.sqrt(leaving)) / 2
        acceleration = (leaving - entry) / (2 * length)
        drag = vehicle.davis_b * speed + self.mesh.davis_c[cells] * (entry + leaving) / 2
        balance = (
            pull - electric - friction - acceleration - self.mesh.constant_resistance[cells] - drag
        )
        drawn = pull / self.efficiency(pull, speed)
        per_metre = drawn - electric * self.train.regeneration_efficiency
        constraints = [
            (balance, 0, 0),
            self.limit(self.train.traction, pull, speed),
            self.limit(self.train.electric_brake, electric, speed),
            (acceleration, -vehicle.deceleration, vehicle.acceleration),
        ]
        return length / speed, ca.sum1(length * per_metre), constraints

    def solver(self, name, options, unknowns, energy, constraints, v_squared):
        """`unknowns` are (symbols, lower, upper, start), and `constraints` lack the start."""
        x, lbx, ubx, x0 = _stacked(unknowns)
        g, lbg, ubg = _stacked(constraints)
        if isinstance(self.train.traction_efficiency, cp.EfficiencyMap):
            options = options | {name: options[name] | {"tol": MAP_TOLERANCE}}
        if name == "fatrop":
            options = options | {"equality": (lbg.full() == ubg.full()).ravel().tolist()}
        energy, g = ca.cse([energy, g])
        solver = ca.nlpsol("baseline", name, {"x": x, "f": energy, "g": g}, options)

        profile = ca.Function("profile", [x], [v_squared])

        def solve():
            result = solver(x0=x0, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
            if not solver.stats()["success"]:
                raise RuntimeError(solver.stats()["return_status"])
            return lambda: score_profile(self.route, self.mesh, profile(result["x"]).full().ravel())

        return solve


def _stacked(rows):
    numbers = [[np.broadcast_to(each, row[0].numel()) for each in row[1:]] for row in rows]
    return ca.vertcat(*(row[0] for row in rows)), *map(ca.DM, np.concatenate(numbers, axis=1))


def ipopt(scenario):
    stated = Statement(scenario)
    v_squared, time = (ca.SX.sym(name, stated.cells + 1) for name in ("square", "time"))
    forces = [ca.SX.sym(name, stated.cells) for name in ("pull", "electric", "friction")]
    duration, energy, constraints = stated.equations(
        slice(None), v_squared[:-1], v_squared[1:], *forces
    )
    constraints.insert(1, (time[1:] - time[:-1] - duration, 0, 0))
    unknowns = [
        (v_squared, stated.lowest, stated.mesh.max_speed_squared, stated.speed_squared),
        (time, 0, [0, *[stated.deadline] * stated.cells], stated.times),
        *((force, 0, most, 0) for force, most in zip(forces, stated.forces, strict=True)),
    ]
    return stated.solver("ipopt", IPOPT, unknowns, energy, constraints, v_squared)


def fatrop(scenario):
    """Stage by stage, as its Riccati recursion needs. The exit speed is one of the controls."""
    stated = Statement(scenario)
    speed_squared = stated.lowest, stated.mesh.max_speed_squared, stated.speed_squared
    state, unknowns, constraints, total = ca.SX.sym("state", 2), [], [], 0
    for i in range(stated.cells):
        control, following = ca.SX.sym("control", 4), ca.SX.sym("state", 2)
        duration, energy, limits = stated.equations(i, state[0], *ca.vertsplit(control))
        constraints += [(following - ca.vertcat(control[0], state[1] + duration), 0, 0), *limits]
        if i == 0:
            constraints.append((state - ca.DM([stated.lowest[0], 0]), 0, 0))
        lowest, highest, start = (values[i + 1] for values in speed_squared)
        if lowest == highest:
            constraints.append((control[0] - lowest, 0, 0))
            lowest, highest = 0.01, np.inf
        unknowns += [
            (state, [0.005, -np.inf], np.inf, [stated.speed_squared[i], stated.times[i]]),
            (control, [lowest, 0, 0, 0], [highest, *stated.forces], [start, 0, 0, 0]),
        ]
        state, total = following, total + energy
    end = stated.speed_squared[-1], stated.times[-1]
    unknowns.append((state, -np.inf, [np.inf, stated.deadline], end))
    v_squared = ca.vertcat(*(row[0][0] for row in unknowns[::2]))
    return stated.solver("fatrop", FATROP, unknowns, total, constraints, v_squared)
