"""The interface of an energy source.

A source feeds the train's DC link. Powers are in W. The `link` power is what the motors and the
auxiliaries ask of it, and is negative where regeneration exceeds the auxiliaries.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats


class SourceFlows(NamedTuple):
    """The mean powers of one source, in consecutive cells."""

    drawn: Floats  # The source's own energy, which counts towards the run's.
    losses: dict[str, Floats]  # They add up to `drawn` less `to_link`.
    to_link: Floats  # Negative while the source is charged.
    state_of_charge: Floats | None = None  # At the nodes.
    refused: Floats | None = None  # The regenerated power that a store did not take.
    # What else a run's profile shows of it. Each name ends in its SI unit, as "voltage_v" does.
    readings: dict[str, Floats] | None = None
    max_link: Floats | None = None  # The most that it could give, if that depends on its state.


class Recharging(NamedTuple):
    """The steps in which a store is charged at a standstill."""

    taken: Floats  # The power from the link.
    stored: Floats
    duration: Floats


class EnergySource(ABC):
    """A source without a state needs only a `name` and `steady_power`."""

    name: str  # Names its losses in a run's breakdown.
    # Whether the motors can feed the link. If not, they brake into a resistor.
    allows_regeneration = True
    has_varying_limit = False  # Whether its `flows` have a `max_link`.

    @abstractmethod
    def steady_power(self, link: Floats, speed: Floats) -> Floats:
        """The power used, such as an engine's fuel, in a typical state.

        This is what a joule costs the optimisers, and must not fall as `link` rises. For a negative
        `link`, it says how much of the regeneration the source takes up: 0 if none.
        """

    def corner_power(self) -> float:
        """The link power, 0 or less, at which the slope of `steady_power` jumps most."""
        return 0.0

    def max_link_power(self) -> float:
        """The most that the source gives the link. The auxiliaries take their share first.

        If that depends on its state, this is for the best state, and `flows` gives `max_link`.
        """
        return math.inf

    def flows(self, link: Floats, speed: Floats, duration: Floats, feeds: Flags) -> SourceFlows:
        """What the simulator counts, if the source `feeds` the link in some of the cells."""
        to_link = np.where(feeds, link, 0.0)
        drawn = np.where(feeds, self.steady_power(link, speed), 0.0)
        burnt = np.maximum(np.minimum(drawn, 0.0) - to_link, 0.0)
        return SourceFlows(drawn, {"resistor": burnt, self.name: drawn - to_link - burnt}, to_link)

    @property
    def nonlinearity(self) -> str | None:
        """Why the power drawn is not just the link's, to follow "this train has"; or None."""
        return f"a {self.name}"

    @property
    def no_traction_reason(self) -> str:
        """The cause and the remedy, for a train that stalls because it gets no traction power."""
        return f"its {self.name} cannot even feed the auxiliaries. Give it more power."

    def assumptions(self) -> list[str]:
        """Sentences for the report."""
        return [f"Off the wire the train runs on its {self.name}. What that uses counts as energy."]


class EnergyStore(EnergySource):
    """A source with a state of charge, from 0 to 1, that the catenary and the brakes recharge.

    The optimisers keep it between `min_charge` and `max_charge`.
    """

    initial_charge: float
    min_charge: float
    max_charge: float
    nominal_energy: float  # J; only scales tolerances.

    @abstractmethod
    def usable_energy(self, state_of_charge: float) -> float:
        """The energy (J) that it gives from this state down to `min_charge`."""

    @abstractmethod
    def max_intake(self, state_of_charge: Floats) -> Floats:
        """The most power that it takes from the link in each state."""

    @abstractmethod
    def power_at(self, link: Floats, state_of_charge: Floats) -> Floats:
        """As `steady_power`, for cells along the last axis, with the states at their nodes."""

    @abstractmethod
    def charging_at(self, state_of_charge: Floats) -> Floats:
        """The power that it stores under the catenary in each cell, for the states at the nodes."""

    @abstractmethod
    def steady_charging(self) -> tuple[float, float]:
        """Under the catenary, in a typical state: the power taken from the link, and stored."""

    @abstractmethod
    def recharging(self, state_of_charge: float) -> Recharging | None:
        """From a lower state up to `initial_charge`; None if its limits do not let it get there."""
