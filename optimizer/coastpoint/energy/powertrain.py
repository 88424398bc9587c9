"""From the motors' force to the power at the sources, through the drivetrain and the DC link."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats, Indices
from coastpoint.domain.climate import Weather
from coastpoint.domain.drivetrain import EfficiencyMap
from coastpoint.domain.train import Train
from coastpoint.energy.drivetrain import link_power, pantograph_power
from coastpoint.energy.hvac import hvac_power
from coastpoint.energy.maps import max_force_at
from coastpoint.energy.sources import off_wire_source
from coastpoint.energy.sources.catenary import Catenary
from coastpoint.energy.sources.source import EnergyStore

# How a cell is fed. The first two are indices into `Powertrain.sources`. Only the optimisers use
# the third: the catenary, while it also charges a store.
CATENARY, OFF_WIRE, CHARGING = range(3)
SPEED_SAMPLES, POWER_SAMPLES = 400, 200
MIN_REGENERATED = 0.05  # A smaller share of the braking power gives no corner worth finding.
SECANT_TRIALS, MAX_POWER_TRIALS, POWER_TOLERANCE = 8, 40, 1e-6


class Flows(NamedTuple):
    """Mean powers in each cell (W). `net` is what all the sources give together."""

    net: Floats
    losses: dict[str, Floats]
    on_board: Floats | None = None  # The part of `net` that does not come from the catenary.
    state_of_charge: Floats | None = None  # At the nodes.
    refused: Floats | None = None  # The regenerated power that a store did not take.
    readings: dict[str, Floats] | None = None  # Those of the train's own source.
    # If that source's limit varies: the most that it could give the link, and what is asked beyond.
    max_link: Floats | None = None
    overload: Floats | None = None


class Powertrain:
    """A train's drivetrain, auxiliaries and energy sources. `hvac` is its power (W)."""

    def __init__(self, train: Train, hvac: float) -> None:
        self.train, self.hvac = train, hvac
        self.auxiliary_power = train.auxiliary_power + hvac
        self.sources = catenary, off_wire = Catenary(train), off_wire_source(train)
        self.on_board = None if isinstance(off_wire, Catenary) else off_wire
        self.store = off_wire if isinstance(off_wire, EnergyStore) else None
        self.has_varying_limit = off_wire.has_varying_limit
        is_mapped = isinstance(train.traction_efficiency, EfficiencyMap) or isinstance(
            train.regeneration_efficiency, EfficiencyMap
        )
        # Why two constant efficiencies do not describe it, if so.
        self.nonlinearity = (
            off_wire.nonlinearity
            or ("a power chain" if train.power_chain else catenary.nonlinearity)
            or ("an efficiency map" if is_mapped else None)
        )
        self.has_constant_efficiencies = self.nonlinearity is None
        # Whether the efficiencies are constant, but for the line's receptivity.
        self.is_piecewise_linear = not (is_mapped or train.power_chain or self.on_board)

    def regenerates(self, source: Indices) -> Flags:
        """The cells in which the motors can feed the link."""
        return (source != OFF_WIRE) | self.sources[OFF_WIRE].allows_regeneration

    def draws_on_store(self, source: Indices) -> Flags:
        return (source == OFF_WIRE) & (self.store is not None)

    def flows(self, force: Floats, speed: Floats, duration: Floats, source: Indices) -> Flows:
        """For the motors' `force` (N), negative in electric braking, in consecutive cells."""
        (catenary, off_wire), is_off_wire = self.sources, source == OFF_WIRE
        burnt = None
        if not off_wire.allows_regeneration and np.count_nonzero(is_off_wire):
            burnt = np.where(is_off_wire, np.maximum(-force, 0.0), 0.0)
        link, losses = link_power(
            self.train, self.auxiliary_power, force if burnt is None else force + burnt, speed
        )
        flows = Flows(link, losses)
        if self.on_board is None and not self.has_constant_efficiencies:
            # Without a source of its own, the train counts as fed by the catenary throughout.
            drawn, line_losses = pantograph_power(self.train, link, speed)
            flows = Flows(drawn, losses | line_losses)
        elif self.on_board is not None:
            own = off_wire.flows(link, speed, duration, is_off_wire)
            line = catenary.flows(link - own.to_link, speed, duration, ~is_off_wire)
            for name, loss in (*line.losses.items(), *own.losses.items()):
                losses[name] = losses[name] + loss if name in losses else loss
            flows = Flows(
                net=line.drawn + own.drawn,
                losses=losses,
                on_board=own.drawn,
                state_of_charge=own.state_of_charge,
                refused=own.refused,
                readings=own.readings,
                max_link=own.max_link,
                overload=None if own.max_link is None else own.to_link - own.max_link,
            )
        if burnt is not None:
            flows.losses["resistor"] = flows.losses.get("resistor", 0.0) + burnt * speed
        return flows

    def steady_power(self, source: int, force: Floats, speed: Floats) -> Floats:
        """Net power (W) as a function of force and speed alone, as the optimisers need it."""
        if source == CHARGING and self.store is not None:
            taken, stored = self.store.steady_charging()
            link = self._link_power(force, speed) + taken
            return self.sources[CATENARY].steady_power(link, speed) - stored
        if not self.sources[source].allows_regeneration:
            force = np.maximum(force, 0.0)
        return self.sources[source].steady_power(self._link_power(force, speed), speed)

    def corner_braking(self, sources: int, speed: Floats) -> Floats:
        """By source and speed, the braking force (N) at which regeneration starts to be refused."""
        corners = [each.corner_power() for each in self.sources]
        if self.store is not None:
            corners.append(-self.store.steady_charging()[0])
        idle = self._link_power(0 * speed, speed)
        wanted = idle - np.array(corners[:sources])[:, np.newaxis]
        force = np.maximum(wanted, 1.0) / speed
        for _ in range(2):  # A fixed-point iteration, as the efficiency depends on the force.
            regenerated = idle - self._link_power(-force, speed + 0 * force)
            force *= wanted / np.maximum(regenerated, MIN_REGENERATED * force * speed + 1e-9)
        return force

    def steady_powers(self, source: Indices, force: Floats, speed: Floats) -> Floats:
        """The same for cells along the last axis, each with its own source."""
        if force.shape != speed.shape:
            force, speed = np.broadcast_arrays(force, speed)
        if not np.count_nonzero(source):
            return self.steady_power(CATENARY, force, speed)
        power = np.empty(force.shape)
        for each in (CATENARY, OFF_WIRE):
            cells = ..., source == each
            power[cells] = self.steady_power(each, force[cells], speed[cells])
        return power

    def powers_near(self, flows: Flows, source: Indices, force: Floats, speed: Floats) -> Floats:
        """As `steady_powers`, but with a store in the states that it has in these `flows`."""
        if self.store is None or flows.on_board is None or flows.state_of_charge is None:
            return self.steady_powers(source, force, speed)
        link = self._link_power(force, speed)
        charging = flows.losses[self.store.name] - flows.on_board
        return np.where(
            source == OFF_WIRE,
            self.store.power_at(link, flows.state_of_charge),
            self.sources[CATENARY].steady_power(link + charging, speed) + flows.on_board,
        )

    def typical_efficiencies(self) -> tuple[float, float, float]:
        """In traction and in regeneration at half speed, and the power (W) when coasting."""
        train = self.train
        motoring, regenerating = train.traction_efficiency, train.regeneration_efficiency
        if self.has_constant_efficiencies and not (
            isinstance(motoring, EfficiencyMap) or isinstance(regenerating, EfficiencyMap)
        ):
            return float(motoring), float(regenerating), float(self.auxiliary_power)
        speed, brake = np.full(3, train.max_speed / 2), train.electric_brake
        braking = 0.0 if brake is None else max_force_at(brake, speed)[0]
        force = np.array([max_force_at(train.traction, speed)[0], -braking, 0.0]) * 0.75
        drawn, returned, idle = self.steady_power(CATENARY, force, speed).tolist()
        traction, regenerated = (force * speed)[:2].tolist()
        return (
            traction / (drawn - idle) if traction else 1.0,
            max((returned - idle) / regenerated, 0.0) if regenerated else 0.0,
            idle,
        )

    def max_wheel_power_off_wire(self) -> float:
        """The most power at the wheel (W) that the off-wire source can feed at every speed."""
        if not (limit := self.sources[OFF_WIRE].max_link_power()):
            return 0.0
        speed = np.linspace(0, self.train.max_speed, SPEED_SAMPLES + 1)[1:]
        force = max_force_at(self.train.traction, speed)
        reached = np.maximum.accumulate(force * speed)

        def excess(wheel_power: float) -> float:
            # The efficiency is often worst at the lowest speed at which that power is reached.
            speeds = np.append(speed, np.interp(wheel_power, reached, speed))
            forces = np.minimum(np.interp(speeds, speed, force), wheel_power / speeds)
            return float(self._link_power(forces, speeds).max()) - limit

        low, high = 0.0, float(reached[-1])
        if (above := excess(high)) <= 0:
            return math.inf
        # Regula falsi, and then bisection, which cannot stall. SciPy's root finders may end beyond
        # the limit, and are slow to import.
        below = excess(low)
        for count in range(MAX_POWER_TRIALS):
            if below > -POWER_TOLERANCE * limit:
                break
            share = (below + POWER_TOLERANCE * limit / 2) / (below - above)
            trial = low + (high - low) * (share if count < SECANT_TRIALS else 0.5)
            if (found := excess(trial)) <= 0:
                low, below = trial, found
            else:
                high, above = trial, found
        return low

    def link_power_needed(self) -> tuple[Floats, Floats]:
        """Limits on the power at the wheel, and the most that each takes from the link (W)."""
        speed = np.linspace(0, self.train.max_speed, SPEED_SAMPLES + 1)[1:]
        force = max_force_at(self.train.traction, speed)
        # The last limit is beyond the train's own power, also between the sampled speeds.
        wheel = np.linspace(0, 1.05 * (force * speed).max(), POWER_SAMPLES)
        link = self._link_power(np.minimum(force, wheel[:, np.newaxis] / speed), speed)
        return wheel, np.maximum.accumulate(link.max(axis=1))

    def recharging_losses(self, state_of_charge: float) -> float | None:
        """The energy (J) lost in the store and on the line side to restore its initial state.

        None if there is no store, or if its limits do not let it get there.
        """
        if self.store is None:
            return None
        if state_of_charge >= self.store.initial_charge:
            return 0.0
        if (steps := self.store.recharging(state_of_charge)) is None:
            return None
        drawn = self.sources[CATENARY].steady_power(steps.taken, np.zeros_like(steps.taken))
        return float((drawn - steps.stored) @ steps.duration)

    def _link_power(self, force: Floats, speed: Floats) -> Floats:
        return link_power(self.train, self.auxiliary_power, force, speed).power


def powertrain_of(train: Train, weather: Weather | None = None) -> Powertrain:
    return Powertrain(train, hvac_power(train.hvac, weather or Weather()) if train.hvac else 0.0)
