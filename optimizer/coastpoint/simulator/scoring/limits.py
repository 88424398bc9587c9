"""The check of a profile against every limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from coastpoint.compiled import Flags, Floats, Floats2D, direct_kernel
from coastpoint.domain.scenario import with_supplement
from coastpoint.domain.units import KMH, KN, KW, PERCENT
from coastpoint.energy.powertrain import Flows
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.route import Route
from coastpoint.simulator.scoring.cell_states import CellStates
from coastpoint.simulator.time_windows import LATENESS_TOLERANCE, SPEED_TOLERANCE, MissedWindow
from coastpoint.simulator.vehicle import stated_limits

FORCE_TOLERANCE = 1e-4  # m/s², so 10 N for each 100 t
# A coarse cell's forces are also checked this far (m/s) inside its end speeds. The solvers keep the
# limits at the mean speed, in cells that span less than twice this where a limit varies.
SPEED_INSET = 2.5
CHARGE_TOLERANCE = 1e-5  # Of the battery's capacity.
POWER_TOLERANCE = 1e-4  # Of a limit that depends on the state of charge.

_UNITS = {
    "speed": ("km/h", KMH),
    "stop": ("km/h", KMH),
    "min_speed": ("km/h", KMH),
    "traction": ("kN", KN),
    "braking": ("kN", KN),
    "acceleration": ("m/s²", 1.0),
    "deceleration": ("m/s²", 1.0),
    "battery": ("% of its capacity", PERCENT),
    "battery_power": ("kW", KW),
}


@dataclass(frozen=True)
class Violation:
    """A limit that a speed profile breaks.

    Attributes
    ----------
    limit : str
        Which limit, and so the unit of `excess`: "speed", "min_speed" or "stop" (m/s); "traction"
        or "braking" (N); "acceleration" or "deceleration" (m/s²); "battery" (a share of its
        capacity); "battery_power" (W); "late" or "early" (s).
    start, end : float
        The positions (m) between which it is broken.
    excess : float
        By how much it is broken at worst.
    """

    limit: str
    start: float
    end: float
    excess: float

    def __str__(self) -> str:
        if self.limit in ("late", "early"):
            seconds = f"{self.excess:,.1f}".removesuffix(".0")
            return f"the train is {seconds} s {self.limit} at {self.end:,.0f} m"
        unit, size = _UNITS[self.limit]
        amount = f"{self.excess / size:.4g} {unit}"
        if self.limit == "stop":
            return f"the stop at {self.start:,.0f} m is passed at {amount}"
        if self.limit == "min_speed":
            return f"the point at {self.start:,.0f} m is passed {amount} too slowly"
        if self.limit == "battery":
            shortfall = f"{self.excess / size:.3g}{unit}"
            return f"the battery runs out at {self.start:,.0f} m, and lacks {shortfall}"
        return (
            f"the {self.limit.replace('_', ' ')} limit is exceeded by up to {amount} "
            f"from {self.start:,.0f} m to {self.end:,.0f} m"
        )


def check_limits(
    route: Route, mesh: Mesh, speeds: Floats, states: CellStates, coarse: bool = False
) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
    """The limits that a profile breaks, and warnings of those that no driver could keep.

    For a `coarse` profile, forces are checked near each cell's end speeds as well as at its mean.
    """
    vehicle, excess = route.vehicle, np.empty((7, len(mesh.length)))
    is_within_limits = _fill_excess(
        vehicle.acceleration, vehicle.deceleration, mesh, speeds, states, excess
    )
    if is_within_limits and not coarse:
        return (), ()
    over_speed, _, brakes, acceleration, deceleration, *over_comfort = excess
    inertia, warnings = route.scenario.train.inertial_mass, []

    count = _initial_braking(mesh, speeds, np.maximum(brakes, deceleration) > -FORCE_TOLERANCE)
    if unavoidable := _violations(route, mesh, "speed", over_speed[:count], SPEED_TOLERANCE):
        warnings.append(f"The train starts too fast and brakes at once: {unavoidable[0]}.")
    over_speed[:count] = 0.0

    reach = np.maximum(np.abs(np.diff(speeds)) / 2 - SPEED_INSET, 0.0) * coarse
    traction, brakes = np.max(
        [_force_excess(route, mesh, states, side * reach) for side in (-1, 0, 1)], axis=0
    )
    violations = [
        *_violations(route, mesh, "speed", over_speed, SPEED_TOLERANCE),
        *_violations(route, mesh, "traction", traction, scale=inertia),
        *_violations(route, mesh, "braking", brakes, scale=inertia),
        *_violations(route, mesh, "acceleration", acceleration),
        *_violations(route, mesh, "deceleration", deceleration),
    ]
    for stop, speed in zip(route.stops[1:-1], speeds[mesh.stop_nodes[1:-1]], strict=True):
        if speed > SPEED_TOLERANCE:
            violations.append(Violation("stop", stop.position, stop.position, float(speed)))
    if not violations:
        steep = _violations(route, mesh, "acceleration", over_comfort[0])
        steep += _violations(route, mesh, "deceleration", over_comfort[1])
        if steep:
            warnings.append(f"The gradient is too steep to keep the comfort limits: {steep[0]}.")
    return tuple(violations), tuple(warnings)


def _force_excess(
    route: Route, mesh: Mesh, states: CellStates, offset: Floats
) -> tuple[Floats, Floats]:
    """Traction and braking in excess of the train's tables, at `offset` (m/s) from mean speed.

    The change in drag counts only if it lowers the excess: solvers limit the cell's mean force.
    """
    speed = states.speed + offset
    drag = offset * (route.vehicle.davis_b + mesh.davis_c * (speed + states.speed))
    traction, braking = stated_limits(route.scenario.train, mesh.max_power, speed)
    return (
        states.force + np.minimum(drag, 0.0) - traction,
        -states.force - np.maximum(drag, 0.0) - braking,
    )


@direct_kernel
def _fill_excess(
    acceleration: float,
    deceleration: float,
    mesh: Mesh,
    speeds: Floats,
    states: CellStates,
    excess: Floats2D,
) -> bool:
    """By how much each cell exceeds each limit, the train's own comfort limits last.

    Returns whether every limit is kept, which is the usual case.
    """
    exceeded = 0
    for i in range(len(mesh.length)):
        excess[0, i] = max(speeds[i], speeds[i + 1]) - mesh.speed_limit[i]
        excess[1, i] = states.force[i] - states.max_traction[i]
        excess[2, i] = -states.force[i] - states.max_brake[i]
        excess[3, i] = states.acceleration[i] - mesh.acceleration[i]
        excess[4, i] = -states.acceleration[i] - mesh.deceleration[i]
        excess[5, i] = states.acceleration[i] - acceleration
        excess[6, i] = -states.acceleration[i] - deceleration
    for row in range(len(excess)):
        tolerance = FORCE_TOLERANCE if row else SPEED_TOLERANCE
        for i in range(len(mesh.length)):
            exceeded += excess[row, i] > tolerance
    for stop in range(1, len(mesh.stop_nodes) - 1):
        exceeded += speeds[mesh.stop_nodes[stop]] > SPEED_TOLERANCE
    return exceeded == 0


def check_times(
    route: Route, time: float, minimum_time: float, misses: Iterable[MissedWindow]
) -> tuple[Violation, ...]:
    """Check the journey's windows, or else the scenario's running time or supplement."""
    scenario = route.scenario
    if route.timing is not None:
        places = ((miss, miss.point.position or 0.0) for miss in misses)
        return tuple(Violation(miss.limit, place, place, miss.excess) for miss, place in places)
    allowed = scenario.running_time
    if scenario.supplement_percent is not None:
        allowed = with_supplement(minimum_time, scenario.supplement_percent)
    if allowed is None or time <= allowed + LATENESS_TOLERANCE:
        return ()
    return (Violation("late", route.stops[0].position, route.stops[-1].position, time - allowed),)


def check_state_of_charge(route: Route, mesh: Mesh, flows: Flows) -> tuple[Violation, ...]:
    """Where a store runs out, and then where it gives more power than its state allows."""
    store = route.powertrain.store
    if store is None or flows.state_of_charge is None:
        return ()
    shortfall = store.min_charge - flows.state_of_charge
    violations = []
    for first, last in true_spans(shortfall > CHARGE_TOLERANCE):
        cell = slice(first - 1, first + 1)
        start = route.position(np.interp(0.0, shortfall[cell], mesh.nodes[cell]))
        end = route.position(mesh.nodes[last - 1])
        violations.append(Violation("battery", start, end, float(shortfall[first:last].max())))
    if flows.overload is not None and flows.max_link is not None:
        excess = flows.overload * (flows.overload > POWER_TOLERANCE * flows.max_link)
        violations += _violations(route, mesh, "battery_power", excess, 0.0)
    return tuple(violations)


def _initial_braking(mesh: Mesh, speeds: Floats, braking_fully: Flags) -> int:
    """The number of first cells in which overspeed is unavoidable, as the train brakes fully."""
    if braking_fully.all():
        return len(braking_fully)
    released = int(braking_fully.argmin())
    return released + bool(speeds[released + 1] <= mesh.speed_limit[released] + SPEED_TOLERANCE)


def _violations(
    route: Route,
    mesh: Mesh,
    limit: str,
    excess: Floats,
    tolerance: float = FORCE_TOLERANCE,
    scale: float = 1.0,
) -> list[Violation]:
    broken = excess > tolerance
    if not broken.any():
        return []
    return [
        Violation(
            limit,
            route.position(mesh.nodes[first]),
            route.position(mesh.nodes[last]),
            float(excess[first:last].max()) * scale,
        )
        for first, last in true_spans(broken)
    ]


def true_spans(flags: Flags) -> list[tuple[int, int]]:
    """The start and the exclusive end of each series of consecutive true values."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
