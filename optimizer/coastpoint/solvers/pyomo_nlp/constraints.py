"""The model's constraints, one function for each family, on the simulator's equations of motion.

Cell i runs from node i to node i + 1. Constraints on forces are divided by the inertial mass, to
m/s², so that they scale alike for all trains; `per_kn` is the acceleration that one kN gives.
Forces are constrained only in `free_cells`. Between two fixed speeds, the forces are fixed too.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from coastpoint.compiled import Floats
from coastpoint.domain.units import KWH
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.problem import SpeedBounds
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.simulator.sweeps import times_at
from coastpoint.simulator.time_windows import (
    LEAST_WINDOW,
    MISSED_WINDOW_PENALTY,
    TimeWindows,
    widened_windows,
)
from coastpoint.simulator.vehicle import ForceLimit, Vehicle


def add_speed_limits(model: pyo.ConcreteModel, speed_bounds: SpeedBounds) -> None:
    """Speed lies between zero and the limit, and is fixed where its bounds meet.

    That is at the stops, at both ends, and while braking from a start above the limit.
    """
    for i in model.nodes:
        fastest = speed_bounds.fastest[i]
        highest = max(speed_bounds.mesh.max_speed_squared[i], fastest)
        model.speed[i].bounds = math.sqrt(speed_bounds.floor[i]), math.sqrt(highest)
        if speed_bounds.pinned[i]:
            model.speed[i].fix(math.sqrt(fastest))


def add_motion(model: pyo.ConcreteModel, vehicle: Vehicle, mesh: Mesh, per_kn: float) -> None:
    """Newton's second law: traction minus braking accelerates the train against its resistance."""
    model.motion = pyo.Constraint(model.free_cells)
    for i in model.free_cells:
        applied = model.traction_kn[i] - model.electric_brake_kn[i] - model.friction_brake_kn[i]
        resistance = (
            float(mesh.constant_resistance[i])
            + vehicle.davis_b * mean_speed(model, i)
            + float(mesh.davis_c[i]) / 2 * (model.speed[i] ** 2 + model.speed[i + 1] ** 2)
        )
        model.motion[i] = per_kn * applied == _acceleration(model, i) + resistance


def add_timing(model: pyo.ConcreteModel, deadline: float) -> None:
    """Time starts at zero, a cell takes its length over its mean speed, and the run is on time."""
    model.time[0].fix(0.0)
    model.clock = pyo.Constraint(model.cells)
    for i in model.cells:
        model.clock[i] = model.time[i + 1] - model.time[i] == model.length[i] / mean_speed(model, i)
    model.on_time = pyo.Constraint(expr=model.time[model.nodes.last()] <= deadline)


def add_force_limit(
    model: pyo.ConcreteModel, force: pyo.Var, force_limit: ForceLimit, per_kn: float
) -> None:
    """Traction or a brake stays under its greatest force, or its curve at the cell's mean speed."""
    pieces = binding_pieces(force_limit)
    model.add_component(f"{force.name}_curve", under_curve := pyo.Constraint(model.free_cells))
    for i in model.free_cells:
        if len(pieces) > 1:
            top_speed = (model.speed[i].ub + model.speed[i + 1].ub) / 2
            curve = curve_expression(pieces, mean_speed(model, i), top_speed)
            under_curve[i] = per_kn * force[i] <= curve
        elif pieces[0, 1] > 0:
            force[i].setub(float(pieces[0, 1]) / per_kn)
        else:
            force[i].fix(0.0)


def add_power_limit(
    model: pyo.ConcreteModel, force: pyo.Var, powers: Floats, per_kn: float
) -> None:
    """Force times mean speed stays under each cell's power, which is 0 in a neutral section."""
    model.add_component(f"{force.name}_power", under_power := pyo.Constraint(model.free_cells))
    for i in model.free_cells:
        if (power := float(powers[i])) == 0:
            force[i].fix(0.0)
        elif power < math.inf:
            under_power[i] = per_kn / power * force[i] * mean_speed(model, i) <= 1


def add_braking_adhesion(
    model: pyo.ConcreteModel, vehicle: Vehicle, mesh: Mesh, per_kn: float
) -> None:
    """Both brakes together stay within adhesion. The motors' adhesion is in their force limits."""
    if vehicle.max_brake == math.inf:
        return
    model.braking_adhesion = pyo.Constraint(model.free_cells)
    for i in model.free_cells:
        # Otherwise the comfort limit keeps the brakes within adhesion.
        if mesh.deceleration[i] - mesh.constant_resistance[i] > vehicle.max_brake:
            braking = model.electric_brake_kn[i] + model.friction_brake_kn[i]
            model.braking_adhesion[i] = per_kn * braking <= vehicle.max_brake


def add_comfort_limits(model: pyo.ConcreteModel, mesh: Mesh) -> None:
    """Acceleration and deceleration stay within the train's limits, where it has any."""
    model.comfort = pyo.Constraint(model.free_cells)
    for i in model.free_cells:
        lower, upper = -float(mesh.deceleration[i]), float(mesh.acceleration[i])
        if lower > -math.inf or upper < math.inf:
            model.comfort[i] = lower, _acceleration(model, i), upper


def add_time_windows(
    model: pyo.ConcreteModel, windows: TimeWindows, speed_bounds: SpeedBounds, start: Trajectory
) -> Any:
    """Each timing point is reached, and each stop left, within its window. Returns a penalty (kWh).

    The windows are soft constraints, so an impossible timetable still gives a run that shows where
    it fails. The variable `time` remains the time in motion, without dwell.
    """
    nodes = speed_bounds.mesh.nodes.searchsorted(windows.distance)
    windows = widened_windows(
        windows, times_at(speed_bounds.mesh, speed_bounds.fastest, nodes), LEAST_WINDOW
    )
    points = range(1, len(nodes))
    stops = [j for j in points[:-1] if windows.stop[j]]
    model.stops = pyo.Set(initialize=nodes[stops].tolist())
    model.dwell = pyo.Var(model.stops)
    # The sum of the dwell times up to each point keeps the constraints sparse.
    model.total_dwell = pyo.Var(range(len(nodes)), initialize=0.0)
    model.total_dwell[0].fix()
    model.missed = pyo.Var(points, bounds=(0.0, None), initialize=0.0)
    model.windows = pyo.ConstraintList()
    for j in points:
        node, missed = int(nodes[j]), model.missed[j]
        arrival, dwell = model.time[node] + model.total_dwell[j - 1], 0.0
        _add_window(model, arrival, windows.earliest[j], windows.latest[j], missed)
        if j in stops:
            dwell = model.dwell[node]
            dwell.setlb(float(windows.dwell[j]))
            if start.dwell is not None:
                arrivals, departures = start.dwell.schedule
                dwell.value = max(float(departures[j] - arrivals[j]), dwell.lb)
            departure_window = windows.earliest_departure[j], windows.latest_departure[j]
            _add_window(model, arrival + dwell, *departure_window, missed)
        model.total_dwell[j].value = pyo.value(model.total_dwell[j - 1] + dwell)
        model.windows.add(model.total_dwell[j] == model.total_dwell[j - 1] + dwell)
    inertia = start.route.scenario.train.inertial_mass
    return MISSED_WINDOW_PENALTY * inertia / KWH * sum(model.missed.values())


def _add_window(
    model: pyo.ConcreteModel, clock: Any, earliest: float, latest: float, missed: Any
) -> None:
    if earliest > -math.inf:
        model.windows.add(clock + missed >= float(earliest))
    if latest < math.inf:
        model.windows.add(clock - missed <= float(latest))


def mean_speed(model: pyo.ConcreteModel, i: int) -> Any:
    # Not a named Expression: beside a stop, Pyomo 6.11 would write that without its factor ½.
    return (model.speed[i] + model.speed[i + 1]) / 2


def _acceleration(model: pyo.ConcreteModel, i: int) -> Any:
    return (model.speed[i + 1] ** 2 - model.speed[i] ** 2) / (2 * model.length[i])


def binding_pieces(force_limit: ForceLimit) -> Floats:
    """The same limit in fewer pieces, since every cell has a copy of each.

    Level pieces in a row become one. So do those above the power limit, which is under any chord.
    """
    pieces = force_limit.pieces
    starts, forces, slopes, curvatures = pieces.T
    is_above = starts * forces > force_limit.power
    is_slack = np.append(is_above[:-1] & is_above[1:], False)
    is_level = (slopes == 0) & (curvatures == 0) & ~is_slack
    joined = (is_slack[:-1] & is_slack[1:]) | (is_level[:-1] & is_level[1:])
    kept = np.append(True, ~joined)
    fewer, chords = pieces[kept], np.flatnonzero(is_slack[kept][:-1])
    fewer[chords, 2] = np.diff(fewer[:, 1])[chords] / np.diff(fewer[:, 0])[chords].clip(1e-12)
    fewer[chords, 3] = 0.0
    return fewer


def curve_expression(pieces: Floats, speed: Any, top_speed: float) -> Any:
    """The force of a `ForceLimit`'s `pieces` at `speed`, which is at most `top_speed`.

    These are the simulator's own pieces, so the model's limit is exactly the one that is checked.
    """
    reached = max(int(pieces[:, 0].searchsorted(top_speed)), 1)
    return _piecewise_expression(pieces[:reached].tolist(), speed)


def _piecewise_expression(pieces: list[list[float]], speed: Any) -> Any:
    """A binary tree of conditions that selects the piece at `speed`."""
    if len(pieces) == 1:
        start, force, slope, curvature = pieces[0]
        line = force - slope * start + slope * speed
        return line + curvature * (speed - start) ** 2 if curvature else line
    middle = len(pieces) // 2
    return pyo.Expr_if(
        speed <= pieces[middle][0],
        _piecewise_expression(pieces[:middle], speed),
        _piecewise_expression(pieces[middle:], speed),
    )
