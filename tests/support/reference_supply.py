"""From the wheel to the supply, written again from the manual and the public classes alone."""

import math

import numpy as np

import coastpoint as cp


def efficiency(given, loads, speeds, drawing):
    if not isinstance(given, cp.EfficiencyMap):
        return given
    rows = np.array(given.efficiencies)
    if drawing and given.loads[0] == 0 and len(rows) > 1:
        rows[0] = np.maximum(rows[0], np.minimum(rows[1], 0.05))
    hats = np.eye(len(rows))
    value = sum(
        np.interp(loads, given.loads, hat) * np.interp(speeds, given.speeds, row)
        for hat, row in zip(hats, rows, strict=True)
    )
    return np.maximum(value, 1e-12)


def consumers(scenario):
    """The power of the auxiliaries and the HVAC."""
    hvac, weather = scenario.train.hvac, scenario.weather or cp.Weather()
    if hvac is None:
        return scenario.train.auxiliary_power

    def moisture(celsius, humidity):
        pressure = humidity * 611.2 * math.exp(17.62 * celsius / (243.12 + celsius))
        return 0.622 * pressure / (101_325 - pressure)

    outside, air = weather.temperature_celsius, 1.2 * hvac.fresh_air
    per_kelvin = hvac.shell_conductance * hvac.shell_area + 1005 * air
    opaque = hvac.shell_conductance * (hvac.shell_area - hvac.window_area)
    sunlit = opaque * hvac.shell_absorptance / 25 + hvac.window_area * hvac.window_transmittance
    gains = 0.35 * weather.sunshine * sunlit + 75 * hvac.passengers + hvac.equipment_heat
    heating = per_kelvin * (hvac.heat_to_celsius - outside) - gains
    cooling = per_kelvin * (outside - hvac.cool_to_celsius) + gains
    damp = moisture(outside, weather.humidity)
    damp -= moisture(hvac.cool_to_celsius, hvac.inside_humidity)
    drying = max(2.5e6 * air * damp + 45 * hvac.passengers, 0)
    power = max(heating, 0) / hvac.heating_cop
    power += (cooling + drying) / hvac.cooling_cop if cooling > 0 else 0
    return scenario.train.auxiliary_power + power


def _beyond(components, power, speeds):
    for part in filter(None, components):
        share = efficiency(part.efficiency, np.abs(power), speeds, drawing=True)
        power = power * share ** -np.sign(power) + part.no_load_power
    return power


def link_power(scenario, force, speeds):
    train, wheel, others = scenario.train, force * speeds, consumers(scenario)
    if (chain := train.power_chain) is None:
        drawn = wheel / efficiency(train.traction_efficiency, force, speeds, drawing=True)
        returned = wheel * efficiency(train.regeneration_efficiency, -force, speeds, drawing=False)
        return np.where(force > 0, drawn, returned) + others
    drive = chain.gearbox, chain.motor, chain.inverter
    motors = _beyond(drive, wheel, speeds)
    loads = [(part, wheel) for part in drive] + [(chain.auxiliary_inverter, others)]
    loads += [(part, motors + others) for part in (chain.line_converter, chain.transformer)]
    fed = np.full(len(wheel), float(others))
    for part, load in loads:
        if part is not None:
            rated = part.rated_power
            fed += part.cooling_power * (np.minimum(np.abs(load) / rated, 1) if rated else 1)
    return motors + _beyond([chain.auxiliary_inverter], fed, speeds)


def _line_power(train, link, speeds):
    chain = train.power_chain or cp.PowerChain()
    taken = np.where(link < 0, train.receptivity * link, link)
    return _beyond([chain.line_converter, chain.transformer], taken, speeds)


class Cells:
    """A battery, one cell at a time."""

    def __init__(self, battery):
        self.battery, self.cell = battery, battery.cell
        self.count = battery.series * battery.parallel
        self.capacity = self.cell.capacity * battery.capacity_factor
        self.resistance = self.cell.resistance * battery.resistance_factor

    def voltage(self, charge):
        cell, charge = self.cell, max(charge, self.battery.min_charge)
        fresh = math.exp(-cell.exponential_rate * self.capacity * (1 - charge))
        sag = cell.polarisation_voltage / charge
        return cell.constant_voltage - sag + cell.exponential_voltage * fresh

    def stored(self, charge):
        """The energy (J) above the least charge."""
        edges = np.linspace(self.battery.min_charge, charge, 101)
        voltages = [self.voltage(each) for each in ((edges[:-1] + edges[1:]) / 2).tolist()]
        return self.count * self.capacity * np.diff(edges) @ voltages

    def most_power_at(self, charges):
        """At the terminals. Without a curve, what it can give when empty holds throughout."""
        battery, voltage, stated = self.battery, self.voltage(0), math.inf
        if battery.discharge_power_curve:
            voltage = np.array([self.voltage(charge) for charge in charges.tolist()])
            stated = np.interp(charges, *np.transpose(battery.discharge_power_curve))
        least = np.maximum(self.cell.min_voltage, voltage / 2)
        power = self.count * least * (voltage - least) / self.resistance
        return np.minimum(np.minimum(power, stated), battery.max_discharge_power or math.inf)

    def most_power(self):
        charges = np.linspace(self.battery.min_charge, self.battery.max_charge, 64)
        return self.most_power_at(charges).max()

    def follow(self, wanted, durations):
        """The charge at each node, and the power of the store and at the terminals."""
        battery, charges, powers = self.battery, [self.battery.initial_charge], []
        wanted = np.maximum(wanted, -(battery.max_charge_power or math.inf))
        curve = np.transpose(battery.charge_power_curve)
        full = self.count * self.capacity * self.cell.constant_voltage
        for power, duration in zip(wanted.tolist(), durations.tolist(), strict=True):
            # A limit on charging changes as the battery fills, so a long cell is taken in parts.
            is_limited = power < 0 and len(curve)
            parts = 1 + int(min(-power * duration / full, 5) / 2e-3) if power < 0 else 1
            charge, stored, terminal = charges[-1], 0.0, 0.0
            for _ in range(parts):
                charge, voltage, current = self._step(
                    charge, power, duration / parts, curve if is_limited else None
                )
                stored += voltage * current / parts
                terminal += (voltage - current * self.resistance) * current / parts
            charges.append(charge)
            powers.append((stored, terminal))
        return np.array(charges), *(self.count * np.array(powers).T)

    def _step(self, charge, power, duration, curve):
        """The charge after a time at one power, and a cell's voltage and current meanwhile."""
        filling, after = (charge - self.battery.max_charge) * self.capacity / duration, charge
        for _ in range(3):
            middle, before = (charge + after) / 2, after
            voltage = self.voltage(middle)
            given = power if curve is None else max(power, -float(np.interp(middle, *curve)))
            root = math.sqrt(max(voltage**2 - 4 * self.resistance * given / self.count, 0))
            current = (voltage - root) / (2 * self.resistance)
            current = max(
                current, filling, min(voltage - self.cell.max_voltage, 0) / self.resistance
            )
            after = charge - current * duration / self.capacity
            if after == before:
                break
        return after, voltage, current


def supplied(scenario, force, speeds, durations, unfed):
    """For the motors' force: each cell's net power, and a battery's charge and terminal power."""
    train = scenario.train
    if train.battery is None:
        link = link_power(scenario, np.where(unfed, np.maximum(force, 0), force), speeds)
        return _line_power(train, link, speeds), None, None
    link = link_power(scenario, force, speeds)
    wanted = np.where(unfed, link, -train.battery.charging_power)
    charges, stored, terminal = Cells(train.battery).follow(wanted, durations)
    line = np.where(unfed, 0, _line_power(train, link - terminal, speeds))
    return line + stored, charges, terminal
