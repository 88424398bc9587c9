"""A traction battery: Kapoor et al., equations 7 to 9, with Q the charge drawn."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats, cell_kernel, kernel, spliced_kernel
from coastpoint.domain.battery import Battery
from coastpoint.domain.errors import InputError
from coastpoint.domain.units import HOUR
from coastpoint.energy.maps import interval_of
from coastpoint.energy.sources.source import EnergyStore, Recharging, SourceFlows
from coastpoint.identity_cache import cached_property

VOLTAGE_SAMPLES, INTAKE_SAMPLES, RECHARGING_STEPS = 2000, 64, 400
# Charging is followed in steps of about this share of the capacity, as in a long dwell.
CHARGING_STEP = 1e-3


class Pack(NamedTuple):
    """The whole battery as one aged cell. The charge drawn stays between `full` and `empty` (C)."""

    capacity: float
    constant_voltage: float
    polarisation_voltage: float
    exponential_voltage: float
    exponential_rate: float
    resistance: float
    max_voltage: float
    start: float
    full: float
    empty: float
    max_charge_power: float
    charging_power: float


class BatterySource(EnergyStore):
    """It feeds the train off the wire, and charges under it."""

    name = "battery"

    def __init__(self, battery: Battery) -> None:
        self.battery, self.pack = battery, pack_of(battery)
        self.initial_charge = battery.initial_charge
        self.min_charge, self.max_charge = battery.min_charge, battery.max_charge
        self.nominal_energy = self.pack.capacity * self.pack.constant_voltage
        self.has_varying_limit = bool(battery.discharge_power_curve)
        self._charge_curve = np.array(battery.charge_power_curve, float).reshape(-1, 2)
        self._typical_voltage = voltage_at(self.pack, (self.pack.start + self.pack.empty) / 2)
        self._typical_intake = min(
            max_charge_power(self.pack, self._typical_voltage),
            _limit_at(battery.charge_power_curve, (self.initial_charge + self.min_charge) / 2),
        )

    def steady_power(self, link: Floats, speed: Floats) -> Floats:
        """At mid charge, and never full."""
        terminal = np.maximum(link, -self._typical_intake)
        return inner_power(self.pack, self._typical_voltage, terminal)

    def corner_power(self) -> float:
        return -self._typical_intake

    def max_link_power(self) -> float:
        """Without a curve, what it can give at any allowed state of charge."""
        battery, voltage = self.battery, voltage_at(self.pack, self.pack.empty)
        if voltage <= battery.cell.min_voltage * battery.series:
            raise InputError(
                f"At its least charge a cell has only {voltage / battery.series:.2f} V, under its "
                f"least voltage of {battery.cell.min_voltage:g} V; raise the battery's min_charge."
            )
        states = [self.min_charge]
        if curve := battery.discharge_power_curve:
            states += [*np.linspace(self.min_charge, 1, INTAKE_SAMPLES), *(row[0] for row in curve)]
        return float(self._max_output(np.array(states)).max())

    def flows(self, link: Floats, speed: Floats, duration: Floats, feeds: Flags) -> SourceFlows:
        """Discharge goes on past `min_charge`, so that the check of limits can say by how much."""
        wanted = np.where(feeds, link, -self.pack.charging_power)
        charge_drawn, by_cell = np.empty(len(link) + 1), np.empty((4, len(link)))
        _integrate_charge(self.pack, self._charge_curve, wanted, duration, charge_drawn, by_cell)
        terminal, inner, voltage, current = by_cell
        state_of_charge, max_link = 1 - charge_drawn / self.pack.capacity, None
        if self.has_varying_limit:
            at_nodes = self._max_output(state_of_charge)
            max_link = np.minimum(at_nodes[:-1], at_nodes[1:])
        refused = np.where(feeds, np.maximum(terminal - link, 0.0), 0.0)
        return SourceFlows(
            drawn=inner,
            losses={"resistor": refused, self.name: inner - terminal},
            to_link=np.where(feeds, link, terminal),
            state_of_charge=state_of_charge,
            refused=refused,
            readings={"voltage_v": voltage, "current_a": current},
            max_link=max_link,
        )

    @property
    def no_traction_reason(self) -> str:
        return "its battery cannot even feed the auxiliaries. Give it more cells or more power."

    def assumptions(self) -> list[str]:
        has_curve = self.battery.discharge_power_curve or self.battery.charge_power_curve
        return [
            f"The battery starts at {self.initial_charge:.0%} and must keep "
            f"{self.min_charge:.0%}. What it loses counts as energy used."
            + (" Its power is limited by its state of charge." if has_curve else "")
        ]

    def usable_energy(self, state_of_charge: float) -> float:
        drawn = self.pack.capacity * (1 - state_of_charge)
        step = (self.pack.empty - drawn) / VOLTAGE_SAMPLES
        levels = (drawn + (k + 0.5) * step for k in range(VOLTAGE_SAMPLES))
        return step * sum(voltage_at(self.pack, level) for level in levels)

    def max_intake(self, state_of_charge: Floats) -> Floats:
        return np.minimum(
            np.interp(self.pack.capacity * (1 - state_of_charge), *self._intake_by_charge_drawn),
            _limit_at(self.battery.charge_power_curve, state_of_charge),
        )

    @cached_property
    def _intake_by_charge_drawn(self) -> tuple[Floats, Floats]:
        pack = self.pack
        levels = np.linspace(pack.full, pack.empty, INTAKE_SAMPLES)
        most = [max_charge_power(pack, voltage_at(pack, drawn)) for drawn in levels.tolist()]
        return levels, np.array(most)

    def power_at(self, link: Floats, state_of_charge: Floats) -> Floats:
        voltage, most_taken = self._in_cells(state_of_charge)
        return inner_power(self.pack, voltage, np.maximum(link, -most_taken))

    def charging_at(self, state_of_charge: Floats) -> Floats:
        voltage, most_taken = self._in_cells(state_of_charge)
        return -inner_power(self.pack, voltage, -np.minimum(self.pack.charging_power, most_taken))

    def steady_charging(self) -> tuple[float, float]:
        pack, voltage = self.pack, self._typical_voltage
        taken = min(pack.charging_power, self._typical_intake)
        return taken, -inner_power(pack, voltage, np.array([-taken])).item()

    def recharging(self, state_of_charge: float) -> Recharging | None:
        """At its `charging_power`. Without one, at the power that would fill it in an hour."""
        states = np.linspace(state_of_charge, self.initial_charge, RECHARGING_STEPS + 1)
        voltage, most_taken = self._in_cells(states)
        taken = np.minimum(self.pack.charging_power or self.nominal_energy / HOUR, most_taken)
        if not taken.all():
            return None
        stored = -inner_power(self.pack, voltage, -taken)
        return Recharging(taken, stored, self.pack.capacity * np.diff(states) * voltage / stored)

    def _max_output(self, state_of_charge: Floats) -> Floats:
        """The most power at the terminals in each state, within the least voltage."""
        battery, pack = self.battery, self.pack
        states = np.clip(state_of_charge, self.min_charge, self.max_charge)
        voltage = np.array([voltage_at(pack, q) for q in (pack.capacity * (1 - states)).tolist()])
        least = np.maximum(battery.cell.min_voltage * battery.series, voltage / 2)
        stated = np.minimum(
            battery.max_discharge_power or math.inf,
            _limit_at(battery.discharge_power_curve, states),
        )
        return np.asarray(np.minimum(least * (voltage - least) / pack.resistance, stated))

    def _in_cells(self, state_of_charge: Floats) -> tuple[Floats, Floats]:
        """Each cell's open-circuit voltage, and the most power that the battery takes there."""
        pack, drawn = self.pack, self.pack.capacity * (1 - state_of_charge)
        voltages = [voltage_at(pack, level) for level in ((drawn[:-1] + drawn[1:]) / 2).tolist()]
        means = (state_of_charge[:-1] + state_of_charge[1:]) / 2
        return np.array(voltages), np.minimum(
            [max_charge_power(pack, each) for each in voltages],
            _limit_at(self.battery.charge_power_curve, means),
        )


def _limit_at(curve: Sequence[tuple[float, float]], state_of_charge: float | Floats) -> Any:
    """A curve's power in one state or in many; infinite if there is no curve."""
    return np.interp(state_of_charge, *np.transpose(curve)) if curve else math.inf


def pack_of(battery: Battery) -> Pack:
    cell, series, parallel = battery.cell, battery.series, battery.parallel
    capacity = cell.capacity * parallel * battery.capacity_factor
    return Pack(
        capacity=capacity,
        constant_voltage=cell.constant_voltage * series,
        polarisation_voltage=cell.polarisation_voltage * series,
        exponential_voltage=cell.exponential_voltage * series,
        exponential_rate=cell.exponential_rate / parallel,
        resistance=cell.resistance * battery.resistance_factor * series / parallel,
        max_voltage=cell.max_voltage * series,
        start=capacity * (1.0 - battery.initial_charge),
        full=capacity * (1.0 - battery.max_charge),
        empty=capacity * (1.0 - battery.min_charge),
        max_charge_power=battery.max_charge_power or math.inf,
        charging_power=battery.charging_power,
    )


def voltage_at(pack: Pack, drawn: float) -> float:
    """The open-circuit voltage (equation 8), held beyond `empty`."""
    drawn = min(drawn, pack.empty)
    polarisation = pack.polarisation_voltage * pack.capacity / (pack.capacity - drawn)
    exponential = pack.exponential_voltage * math.exp(-pack.exponential_rate * drawn)
    return pack.constant_voltage - polarisation + exponential


_voltage_at = cell_kernel(voltage_at)


def max_charge_power(pack: Pack, voltage: float) -> float:
    """The power (W) that the battery takes at an open-circuit voltage, within its top voltage."""
    headroom = max(pack.max_voltage - voltage, 0.0)
    return min(pack.max_charge_power, pack.max_voltage * headroom / pack.resistance)


_max_charge_power = cell_kernel(max_charge_power)


def inner_power(pack: Pack, voltage: float | Floats, terminal_power: Floats) -> Floats:
    """Equation 9, solved for the current that gives a power at the terminals."""
    root = np.sqrt(np.maximum(voltage**2 - 4 * pack.resistance * terminal_power, 0.0))
    return 2 * terminal_power * voltage / (voltage + root)


@kernel
def _integrate_charge(
    pack: Pack, curve: Floats, wanted: Floats, duration: Floats, drawn_at: Floats, by_cell: Floats
) -> None:
    """Give the `wanted` power, and take what the limits on charge, voltage and power allow.

    Fills the charge drawn (C) at each node. The rows of `by_cell` get the power at the terminals
    and before the internal resistance, the voltage at the terminals, and the current.
    """
    drawn = drawn_at[0] = pack.start
    for i in range(len(wanted)):
        # The limits on charging change as the battery fills, so a long cell is taken in steps.
        share = -wanted[i] * duration[i] / (pack.capacity * pack.constant_voltage)
        steps = 1 + int(min(max(share, 0.0), 10.0) / CHARGING_STEP)
        by_cell[0, i] = by_cell[1, i] = by_cell[2, i] = by_cell[3, i] = 0.0
        for _ in range(steps):
            voltage, current = _mid_step(pack, curve, drawn, wanted[i], duration[i] / steps)
            drawn += current * duration[i] / steps
            by_cell[0, i] += (voltage - current * pack.resistance) * current / steps
            by_cell[1, i] += voltage * current / steps
            by_cell[2, i] += (voltage - current * pack.resistance) / steps
            by_cell[3, i] += current / steps
        drawn_at[i + 1] = drawn


@spliced_kernel
def _mid_step(
    pack: Pack, curve: Floats, drawn: float, wanted: float, duration: float
) -> tuple[float, float]:
    """The open-circuit voltage and the current in the middle of a step."""
    current = voltage = 0.0
    for _ in range(2):
        middle = drawn + current * duration / 2
        voltage = _voltage_at(pack, middle)
        power = max(wanted, -_max_charge_power(pack, voltage))
        if power < 0 and len(curve):
            power = max(power, -_curve_power(curve, 1 - middle / pack.capacity))
        root = math.sqrt(max(voltage * voltage - 4 * pack.resistance * power, 0.0))
        current = max(2 * power / (voltage + root), (pack.full - drawn) / duration)
    return voltage, current


@cell_kernel
def _curve_power(curve: Floats, state_of_charge: float) -> float:
    """As `_limit_at`, for kernels."""
    low = interval_of(curve[:, 0], state_of_charge)
    if low == len(curve) - 1 or state_of_charge <= curve[0, 0]:
        return float(curve[low, 1])
    share = (state_of_charge - curve[low, 0]) / (curve[low + 1, 0] - curve[low, 0])
    return float(curve[low, 1] + share * (curve[low + 1, 1] - curve[low, 1]))
