"""The one function that says what a profile takes in time and energy, and what it breaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.domain.units import KWH
from coastpoint.energy.supply import Flows
from coastpoint.simulator.cells import CellStates, cell_states
from coastpoint.simulator.limits import Violation, check_charge, check_limits
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.regimes import regimes_of
from coastpoint.simulator.route import Route


@dataclass(frozen=True)
class Breakdown:
    """Net energy counted twice: by where it ends up, and by how it crosses the supply.

    The first six add up to it; so does traction + auxiliaries − regenerated, and so does catenary
    + battery. Resistance includes curves and tunnels. Gravity and kinetic energy are negative
    where the train ends lower or slower than it began, and the battery's where it ends fuller.
    `hvac_kwh` is part of the auxiliaries, and `losses_kwh` splits the drivetrain's by component.
    """

    resistance_kwh: float
    gravity_kwh: float
    kinetic_kwh: float
    friction_brake_kwh: float
    drivetrain_losses_kwh: float
    auxiliaries_kwh: float
    traction_kwh: float
    regenerated_kwh: float
    catenary_kwh: float
    battery_kwh: float
    hvac_kwh: float
    losses_kwh: dict[str, float]


@dataclass(frozen=True)
class Score:
    """A profile with its consequences. Times and energies are cumulative at the nodes, in SI."""

    route: Route
    mesh: Mesh
    speeds: Floats
    times: Floats
    energies: Floats
    states: CellStates
    motor_force: Floats  # Over the inertial mass; friction brakes give the rest of the force.
    flows: Flows

    @property
    def time(self) -> float:
        return float(self.times[-1])

    @property
    def energy(self) -> float:
        return float(self.energies[-1])

    @cached_property
    def checked(self) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
        """The limits broken, and warnings of those that could not be kept."""
        violations, warnings = check_limits(self.route, self.mesh, self.speeds, self.states)
        return violations + check_charge(self.route, self.mesh, self.flows), warnings

    @cached_property
    def regimes(self) -> Indices:
        return regimes_of(self.mesh, self.states)

    @cached_property
    def breakdown(self) -> Breakdown:
        states, flows, powertrain = self.states, self.flows, self.route.powertrain
        inertia = powertrain.train.inertial_mass

        def work(force: Floats) -> float:
            return float(inertia * (force @ self.mesh.length)) / KWH

        def energy(power: Floats | None) -> float:
            return 0.0 if power is None else float(power @ states.duration) / KWH

        losses = {name: energy(loss) for name, loss in flows.losses.items()}
        moving = flows.net - powertrain.consumers
        return Breakdown(
            resistance_kwh=work(states.resistance),
            gravity_kwh=work(self.mesh.gravity),
            kinetic_kwh=float(inertia * (self.speeds[-1] ** 2 - self.speeds[0] ** 2)) / 2 / KWH,
            friction_brake_kwh=work(self.motor_force - states.force),
            drivetrain_losses_kwh=sum(losses.values()),
            auxiliaries_kwh=powertrain.consumers * self.time / KWH,
            traction_kwh=energy(np.maximum(moving, 0.0)),
            regenerated_kwh=energy(np.maximum(-moving, 0.0)),
            catenary_kwh=self.energy / KWH - energy(flows.battery),
            battery_kwh=energy(flows.battery),
            hvac_kwh=powertrain.hvac * self.time / KWH,
            losses_kwh=losses,
        )


def score_profile(
    route: Route, mesh: Mesh, squares: Floats, electric_share: Floats | None = None
) -> Score:
    """Braking is electric as far as that goes, or each cell's share of it, and friction beyond."""
    states = cell_states(route.vehicle, mesh, squares)
    electric = states.max_electric_brake
    if electric_share is not None:
        electric = electric * electric_share
    motor_force = np.maximum(states.force, -electric)
    newtons = motor_force * route.scenario.train.inertial_mass
    flows = route.powertrain.flows(newtons, states.speed, states.duration, mesh.source)
    return Score(
        route=route,
        mesh=mesh,
        speeds=np.sqrt(squares),
        times=_cumulative(states.duration),
        energies=_cumulative(flows.net * states.duration),
        states=states,
        motor_force=motor_force,
        flows=flows,
    )


def _cumulative(amounts: Floats) -> Floats:
    totals = np.zeros(len(amounts) + 1)
    amounts.cumsum(out=totals[1:])
    return totals
