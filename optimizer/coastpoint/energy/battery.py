"""The battery's charge along a run: Kapoor et al., equations 7 to 9, with Q the charge drawn."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, kernel
from coastpoint.domain.battery import Battery
from coastpoint.domain.errors import InputError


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


class Charge(NamedTuple):
    """`drawn` (C) is at the nodes; the powers (W) are for each cell, positive in discharge."""

    drawn: Floats
    terminal_power: Floats
    inner_power: Floats  # Before the internal resistance: what the store itself gives.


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


def max_discharge_power(battery: Battery) -> float:
    """The power (W) that the battery can give at any allowed charge, within its least voltage."""
    pack = pack_of(battery)
    voltage = voltage_at(pack, pack.empty)
    least = max(battery.cell.min_voltage * battery.series, voltage / 2)
    if voltage <= least:
        raise InputError(
            f"At its least charge a cell has only {voltage / battery.series:.2f} V, under its "
            f"least voltage of {battery.cell.min_voltage:g} V; raise the battery's min_charge."
        )
    return min(least * (voltage - least) / pack.resistance, battery.max_discharge_power or math.inf)


def max_charge_power(pack: Pack, voltage: float) -> float:
    """The power (W) that the battery takes at an open-circuit voltage, within its top voltage."""
    headroom = max(pack.max_voltage - voltage, 0.0)
    return min(pack.max_charge_power, pack.max_voltage * headroom / pack.resistance)


_max_charge_power = cell_kernel(max_charge_power)


def inner_power(pack: Pack, voltage: float | Floats, terminal_power: Floats) -> Floats:
    """Equation 9, solved for the current that gives a power at the terminals."""
    root = np.sqrt(np.maximum(voltage**2 - 4 * pack.resistance * terminal_power, 0.0))
    return 2 * terminal_power * voltage / (voltage + root)


def follow_charge(pack: Pack, wanted: Floats, duration: Floats) -> Charge:
    """Give the `wanted` power, and take what the limits on charge, voltage and power allow.

    Discharge goes on past `empty`, so that the check of limits can say by how much.
    """
    cells = len(wanted)
    charge = Charge(np.empty(cells + 1), np.empty(cells), np.empty(cells))
    _follow(pack, wanted, duration, charge)
    return charge


@kernel
def _follow(pack: Pack, wanted: Floats, duration: Floats, charge: Charge) -> None:
    drawn = charge.drawn[0] = pack.start
    for i in range(len(wanted)):
        current = voltage = 0.0
        for _ in range(2):
            voltage = _voltage_at(pack, drawn + current * duration[i] / 2)
            power = max(wanted[i], -_max_charge_power(pack, voltage))
            root = math.sqrt(max(voltage * voltage - 4 * pack.resistance * power, 0.0))
            current = max(2 * power / (voltage + root), (pack.full - drawn) / duration[i])
        drawn = charge.drawn[i + 1] = drawn + current * duration[i]
        charge.inner_power[i] = voltage * current
        charge.terminal_power[i] = (voltage - current * pack.resistance) * current
