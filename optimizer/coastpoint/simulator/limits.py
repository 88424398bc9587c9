"""The check of a profile against every limit."""

from dataclasses import dataclass

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.units import KMH, KN, PERCENT
from coastpoint.energy.supply import Flows
from coastpoint.simulator.cells import CellStates
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.route import Route
from coastpoint.simulator.timing import SPEED_TOLERANCE

FORCE_TOLERANCE = 1e-4  # m/s², so 10 N for each 100 t
CHARGE_TOLERANCE = 1e-5  # Of the battery's capacity.

_UNITS = {
    "speed": ("km/h", KMH),
    "stop": ("km/h", KMH),
    "traction": ("kN", KN),
    "braking": ("kN", KN),
    "acceleration": ("m/s²", 1.0),
    "deceleration": ("m/s²", 1.0),
    "battery": ("% of its capacity", PERCENT),
}


@dataclass(frozen=True)
class Violation:
    """A limit that is broken from position `start` to `end` (m), by `excess` at worst.

    `limit` is "speed" or "stop" (m/s), "traction" or "braking" (N), "acceleration" or
    "deceleration" (m/s²), or "battery" (a share of its capacity).
    """

    limit: str
    start: float
    end: float
    excess: float

    def __str__(self) -> str:
        unit, size = _UNITS[self.limit]
        amount = f"{self.excess / size:.4g} {unit}"
        if self.limit == "stop":
            return f"the stop at {self.start:,.0f} m is passed at {amount}"
        if self.limit == "battery":
            lack = f"{self.excess / size:.3g}{unit}"
            return f"the battery runs out at {self.start:,.0f} m, and lacks {lack}"
        return (
            f"the {self.limit} limit is exceeded by up to {amount} "
            f"from {self.start:,.0f} m to {self.end:,.0f} m"
        )


def check_limits(
    route: Route, mesh: Mesh, speeds: Floats, states: CellStates
) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
    """The limits that a profile breaks, and warnings of those that no driver could keep."""
    inertia = route.scenario.train.inertial_mass
    over_brakes = -states.force - states.max_brake
    over_deceleration = -states.acceleration - mesh.deceleration
    over_speed = np.maximum(speeds[:-1], speeds[1:]) - mesh.limit
    warnings = []

    braking_fully = np.maximum(over_brakes, over_deceleration) > -FORCE_TOLERANCE
    forced = _forced_cells(mesh, speeds, braking_fully)
    if excused := _stretches(route, mesh, "speed", over_speed[:forced], SPEED_TOLERANCE):
        warnings.append(f"The train starts too fast and brakes at once: {excused[0]}.")
    over_speed[:forced] = 0.0

    violations = [
        *_stretches(route, mesh, "speed", over_speed, SPEED_TOLERANCE),
        *_stretches(route, mesh, "traction", states.force - states.max_traction, scale=inertia),
        *_stretches(route, mesh, "braking", over_brakes, scale=inertia),
        *_stretches(route, mesh, "acceleration", states.acceleration - mesh.acceleration),
        *_stretches(route, mesh, "deceleration", over_deceleration),
    ]
    for stop, speed in zip(route.stops[1:-1], speeds[mesh.stop_nodes[1:-1]], strict=True):
        if speed > SPEED_TOLERANCE:
            violations.append(Violation("stop", stop.position, stop.position, float(speed)))
    if not violations:
        vehicle, acceleration = route.vehicle, states.acceleration
        steep = _stretches(route, mesh, "acceleration", acceleration - vehicle.acceleration)
        steep += _stretches(route, mesh, "deceleration", -acceleration - vehicle.deceleration)
        if steep:
            warnings.append(f"The gradient is too steep to keep the comfort limits: {steep[0]}.")
    return tuple(violations), tuple(warnings)


def check_charge(route: Route, mesh: Mesh, flows: Flows) -> tuple[Violation, ...]:
    battery = route.scenario.train.battery
    if battery is None or flows.state_of_charge is None:
        return ()
    lack = battery.min_charge - flows.state_of_charge
    violations = []
    for first, last in true_spans(lack > CHARGE_TOLERANCE):
        cell = slice(first - 1, first + 1)
        start = route.position(np.interp(0.0, lack[cell], mesh.nodes[cell]))
        end = route.position(mesh.nodes[last - 1])
        violations.append(Violation("battery", start, end, float(lack[first:last].max())))
    return tuple(violations)


def _forced_cells(mesh: Mesh, speeds: Floats, braking_fully: Flags) -> int:
    """How many cells from the start could be no slower: a start too fast can only brake fully."""
    if braking_fully.all():
        return len(braking_fully)
    eased = int(braking_fully.argmin())
    return eased + bool(speeds[eased + 1] <= mesh.limit[eased] + SPEED_TOLERANCE)


def _stretches(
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
    """Where each unbroken series of true values starts, and where it has ended."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
