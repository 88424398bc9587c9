"""The one function that says what a profile takes in time and energy, and what it breaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.domain.units import KWH
from coastpoint.energy.drivetrain import SupplyEnergy, supply_energy
from coastpoint.simulator.cells import CellStates, cell_states
from coastpoint.simulator.limits import Violation, check_limits
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.regimes import regimes_of
from coastpoint.simulator.route import Route


@dataclass(frozen=True)
class Breakdown:
    """Net energy counted twice: by where it ends up, and by how it crosses the supply.

    The first six add up to it; so does traction + auxiliaries − regenerated. Resistance includes
    curves and tunnels. Gravity and kinetic energy are negative where the train ends lower or
    slower than it began.
    """

    resistance_kwh: float
    gravity_kwh: float
    kinetic_kwh: float
    friction_brake_kwh: float
    drivetrain_losses_kwh: float
    auxiliaries_kwh: float
    traction_kwh: float
    regenerated_kwh: float


@dataclass(frozen=True)
class Score:
    """A profile with its consequences. Times and energies are cumulative at the nodes, in SI."""

    route: Route
    mesh: Mesh
    speeds: Floats
    times: Floats
    energies: Floats
    states: CellStates
    traction_work: Floats
    electric_brake_work: Floats
    friction_brake_work: Floats
    supply: SupplyEnergy

    @property
    def time(self) -> float:
        return float(self.times[-1])

    @property
    def energy(self) -> float:
        return float(self.energies[-1])

    @cached_property
    def checked(self) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
        """The limits broken, and warnings of those that could not be kept."""
        return check_limits(self.route, self.mesh, self.speeds, self.states)

    @cached_property
    def regimes(self) -> Indices:
        return regimes_of(self.mesh, self.states)

    @cached_property
    def breakdown(self) -> Breakdown:
        inertia, length = self.route.scenario.train.inertial_mass, self.mesh.length
        traction, regenerated = self.supply.traction.sum(), self.supply.regenerated.sum()
        losses = traction - self.traction_work.sum() + self.electric_brake_work.sum() - regenerated
        joules = {
            "resistance_kwh": inertia * (self.states.resistance @ length),
            "gravity_kwh": inertia * (self.mesh.gravity @ length),
            "kinetic_kwh": inertia * (self.speeds[-1] ** 2 - self.speeds[0] ** 2) / 2,
            "friction_brake_kwh": self.friction_brake_work.sum(),
            "drivetrain_losses_kwh": losses,
            "auxiliaries_kwh": self.supply.auxiliaries.sum(),
            "traction_kwh": traction,
            "regenerated_kwh": regenerated,
        }
        return Breakdown(**{name: float(value) / KWH for name, value in joules.items()})


def score_profile(route: Route, mesh: Mesh, squares: Floats) -> Score:
    """Braking is electric as far as that goes, and friction beyond."""
    train = route.scenario.train
    states = cell_states(route.vehicle, mesh, squares)
    work_per_force = train.inertial_mass * mesh.length
    pulling = np.maximum(states.force, 0.0)
    braking = pulling - states.force
    electric = np.minimum(braking, states.max_electric_brake)
    traction_work, electric_work = pulling * work_per_force, electric * work_per_force
    supply = supply_energy(train, traction_work, electric_work, states.duration)
    return Score(
        route=route,
        mesh=mesh,
        speeds=np.sqrt(squares),
        times=_cumulative(states.duration),
        energies=_cumulative(supply.net),
        states=states,
        traction_work=traction_work,
        electric_brake_work=electric_work,
        friction_brake_work=(braking - electric) * work_per_force,
        supply=supply,
    )


def _cumulative(amounts: Floats) -> Floats:
    totals = np.zeros(len(amounts) + 1)
    amounts.cumsum(out=totals[1:])
    return totals
