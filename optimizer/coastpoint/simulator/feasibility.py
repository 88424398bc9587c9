"""Why a route cannot be driven at all, read from the flat-out sweep."""

import math

import numpy as np

from coastpoint.domain.errors import InfeasibleError
from coastpoint.domain.units import KMH, KN
from coastpoint.energy.powertrain import OFF_WIRE
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.route import Route
from coastpoint.simulator.sweeps import NO_CELL, Sweep
from coastpoint.simulator.vehicle import ForceLimit

# The end speed counts as met within this v² (m²/s²).
END_TOLERANCE = 1e-6


def require_drivable(route: Route, mesh: Mesh, run: Sweep) -> None:
    """Raise `InfeasibleError` if even the flat-out run is impossible."""
    _require_no_stall(route, mesh, run)
    _require_fed_auxiliaries(route, mesh)
    _require_no_runaway(route, mesh, run)
    _require_no_overrun(route, mesh, run)
    _require_final_speed(route, mesh, run)


def _require_no_stall(route: Route, mesh: Mesh, run: Sweep) -> None:
    cell = run.stall
    if cell == NO_CELL:
        return
    position = route.position(mesh.nodes[cell])
    verb = "cannot start" if run.speed_squared[cell] == 0 else "stalls"
    if mesh.max_power[cell] == 0:
        cause = route.powertrain.sources[mesh.source[cell]].no_traction_reason
        raise InfeasibleError(f"The train {verb} at {position:,.0f} m: {cause}", position)
    needed = mesh.constant_resistance[cell] * route.scenario.train.inertial_mass
    available = _force_at_rest(route, route.vehicle.traction)
    raise InfeasibleError(
        f"The train {verb} at {position:,.0f} m: gradient and resistance take "
        f"{needed / KN:,.1f} kN and traction gives {available / KN:,.1f} kN, so "
        f"{max(needed - available, 0) / KN:,.1f} kN are missing. "
        "Lighten the train or add traction.",
        position,
    )


def _require_fed_auxiliaries(route: Route, mesh: Mesh) -> None:
    """A train may roll through a gap without traction, but its own source must feed the rest."""
    source = route.powertrain.on_board
    if source is None or source.has_varying_limit or route.track.max_power_off_wire.values.any():
        return
    if len(cells := np.flatnonzero(mesh.source == OFF_WIRE)):
        position = route.position(mesh.nodes[cells[0]])
        place = f"The train cannot run without catenary at {position:,.0f} m"
        raise InfeasibleError(f"{place}: {source.no_traction_reason}", position)


def _require_no_runaway(route: Route, mesh: Mesh, run: Sweep) -> None:
    cell = run.runaway
    if cell == NO_CELL:
        return
    position = route.position(mesh.nodes[cell])
    needed = -mesh.constant_resistance[cell] * route.scenario.train.inertial_mass
    available = _force_at_rest(route, route.vehicle.electric)
    available += _force_at_rest(route, route.vehicle.friction)
    available = min(available, route.vehicle.max_brake * route.scenario.train.inertial_mass)
    raise InfeasibleError(
        f"The brakes cannot hold the train on the descent at {position:,.0f} m: that takes "
        f"{needed / KN:,.1f} kN and they give {available / KN:,.1f} kN, so "
        f"{max(needed - available, 0) / KN:,.1f} kN are missing. Even from a standstill there it "
        "would overrun the next limit or stop. Lighten the train or add brakes.",
        position,
    )


def _require_no_overrun(route: Route, mesh: Mesh, run: Sweep) -> None:
    if run.speed_squared[0] <= run.braking_curve[0]:
        return
    nodes = mesh.stop_nodes[1:]
    overrun = run.speed_squared[nodes] > mesh.max_speed_squared[nodes] + END_TOLERANCE
    if not overrun.any():
        return
    first = int(overrun.argmax())
    stop, node = route.stops[first + 1], nodes[first]
    raise InfeasibleError(
        f"From {route.scenario.initial_speed / KMH:.1f} km/h the train cannot slow down in time "
        f"for {stop.name} at {stop.position:,.0f} m: under full braking it passes there at "
        f"{_kmh(run.speed_squared[node]):.1f} km/h, not {_kmh(mesh.max_speed_squared[node]):.1f}. "
        "Lower the initial speed.",
        stop.position,
    )


def _require_final_speed(route: Route, mesh: Mesh, run: Sweep) -> None:
    highest = min(run.speed_squared[-1], mesh.speed_limit[-1] ** 2)
    if highest < mesh.max_speed_squared[-1] - END_TOLERANCE:
        stop = route.stops[-1]
        raise InfeasibleError(
            f"The train cannot reach {stop.name} at {stop.position:,.0f} m at "
            f"{_kmh(mesh.max_speed_squared[-1]):.1f} km/h: traction and the speed limits allow "
            f"{_kmh(highest):.1f} km/h there. Lower the final speed.",
            stop.position,
        )


def _force_at_rest(route: Route, force_limit: ForceLimit) -> float:
    return float(force_limit.pieces[0, 1]) * route.scenario.train.inertial_mass


def _kmh(v_squared: float | np.float64) -> float:
    return math.sqrt(v_squared) / KMH
