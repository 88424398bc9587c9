"""Made-up problems from a seed, with every option of the train, line and scenario mixed in."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import coastpoint as cp
from coastpoint.domain.conditions import JourneyConditions, JourneyRestriction
from coastpoint.domain.journey import with_conditions
from tests.support.random_problems import (
    AWKWARD_SEEDS,
    log_uniform,
    random_map,
    random_scenario,
    with_windows,
)
from tests.support.reference_supply import consumers

CELLS = ("lithium-ion", "nickel-cadmium", "nickel-metal-hydride")
# From this seed on, some batteries have power curves, and some journeys have restrictions.
FULL_SEEDS = 10_000_000
_cell = cache(cp.load_cell)


class Case(NamedTuple):
    scenario: cp.Scenario
    steady: bool
    known: cp.Run | None = None  # A run that keeps the scenario's journey.


def mixed_case(seed):
    rng = np.random.default_rng([seed, 4])
    # Odd seeds are the awkward ones, so that any slice of seeds has both kinds.
    base = AWKWARD_SEEDS + seed // 2 if seed % 2 else seed // 2 % AWKWARD_SEEDS
    scenario = random_scenario(base, longest_leg=100e3 if rng.random() < 0.05 else 15e3)
    train = _with_drivetrain(rng, _with_forces(rng, scenario.train))
    scenario = _with_supply(rng, _with_climate(rng, replace(scenario, train=train)))
    scenario = _barely_charged(np.random.default_rng([seed, 5]), _with_details(rng, scenario))
    more, restricted = np.random.default_rng([seed, 7]), None
    if seed >= FULL_SEEDS and scenario.train.battery and more.random() < 0.3:
        scenario = _with_power_curves(more, scenario)
    if seed >= FULL_SEEDS and more.random() < 0.08:
        restricted = _with_restrictions(more, scenario)
    scenario, known = restricted or _with_times(rng, scenario)
    point = str(rng.choice(["head", "middle", "tail"], p=[0.8, 0.1, 0.1]))
    scenario = replace(scenario, train=replace(scenario.train, reported_point=point))
    return Case(scenario, bool(rng.random() < 0.3), known)


def _force(train):
    return train.traction.max_force or train.traction.curve[0][1]


def _power(train):
    return _force(train) * train.max_speed / 3


def _with_forces(rng, train):
    changes, resistance, top = {}, train.resistance, train.max_speed
    for name in ("traction", "electric_brake"):
        effort = getattr(train, name)
        if effort and effort.curve and rng.random() < 0.2:
            most = max(force for _, force in effort.curve)
            effort = replace(effort, max_force=0.9 * most, max_power=most * top * 0.3)
        if effort and effort.max_power and rng.random() < 0.2:
            effort = replace(effort, power_falls_from=rng.uniform(0.5, 0.9) * top)
        changes[name] = effort
    if (friction := train.friction_brake) and rng.random() < 0.15:
        curve = [(0, friction.max_force), (top, friction.max_force * rng.uniform(0.5, 1))]
        changes["friction_brake"] = cp.Effort(curve=curve)
    if rng.random() < 0.3:
        changes["adhesion"] = cp.Adhesion(
            traction=rng.uniform(0.1, 0.3),
            braking=rng.uniform(0.06, 0.15),
            driven_share=rng.uniform(0.25, 1),
        )
    if rng.random() < 0.3:
        starting = rng.uniform(0.01, 0.06) * train.mass
        resistance = replace(resistance, starting=starting, starting_speed=rng.uniform(0.3, 2))
    if rng.random() < 0.2:
        formula = cp.CurveResistance(
            coefficient=rng.uniform(0.5, 0.8),
            offset=rng.uniform(0, 55),
            tight_coefficient=rng.uniform(0.4, 0.8),
            tight_offset=rng.uniform(0, 40),
            tight_below=rng.uniform(150, 400),
        )
        resistance = replace(resistance, curve=formula)
    if rng.random() < 0.1:
        resistance = replace(resistance, tunnel=())
    return replace(train, resistance=resistance, **changes)


def _with_drivetrain(rng, train):
    changes = {}
    if (kind := rng.random()) < 0.35:
        names = ("traction_efficiency", "regeneration_efficiency")
        for name in names if rng.random() < 0.7 else [rng.choice(names)]:
            changes[str(name)] = _map(rng, _force(train), train.max_speed)
    elif kind < 0.6:
        names = ("gearbox", "inverter", "line_converter", "transformer", "auxiliary_inverter")
        parts = {name: _component(rng, train, 0.1) for name in names if rng.random() < 0.7}
        chain = cp.PowerChain(motor=_component(rng, train, 0.8), **parts)
        changes.update(power_chain=chain, traction_efficiency=1.0, regeneration_efficiency=0.0)
    if rng.random() < 0.25:
        changes["receptivity"] = rng.choice([0, rng.random()])
    return replace(train, **changes)


def _map(rng, load, top_speed):
    """Some have the zeros at rest or at no load that measured maps have."""
    drawn = random_map(rng, load, top_speed)
    loads, speeds, values = drawn.loads, drawn.speeds, np.array(drawn.efficiencies)
    if rng.random() < 0.1:
        loads, values = (0, *loads), np.pad(values, ((1, 0), (0, 0)))
    if rng.random() < 0.1:
        speeds, values = (0, *speeds), np.pad(values, ((0, 0), (1, 0)))
    return cp.EfficiencyMap(loads=loads, speeds=speeds, efficiencies=values)


def _component(rng, train, mapped_share):
    power, mapped = _power(train), rng.random() < mapped_share
    return cp.Component(
        efficiency=random_map(rng, power, train.max_speed) if mapped else rng.uniform(0.92, 1),
        no_load_power=power * rng.uniform(0, 0.003) * (rng.random() < 0.3),
        cooling_power=power * rng.uniform(0, 0.006) * (rng.random() < 0.3),
        rated_power=power * rng.uniform(0.5, 1.5) if rng.random() < 0.6 else None,
    )


def _with_climate(rng, scenario):
    if rng.random() > 0.3:
        return scenario
    size = min(scenario.train.mass, 600e3)
    hvac = cp.Hvac(
        shell_area=size / 200,
        fresh_air=size / 2e5,
        shell_conductance=rng.uniform(1, 3),
        window_area=size / 200 * rng.uniform(0, 0.2),
        window_transmittance=rng.uniform(0.3, 0.7),
        shell_absorptance=rng.uniform(0.3, 0.9),
        passengers=size * rng.uniform(0, 2e-3),
        equipment_heat=size * rng.uniform(0, 0.03),
        heat_to_celsius=rng.uniform(17, 22),
        cool_to_celsius=rng.uniform(22, 27),
        inside_humidity=rng.uniform(0.4, 0.6),
        heating_cop=rng.uniform(1, 3),
        cooling_cop=rng.uniform(1.5, 3),
    )
    weather = cp.Weather(
        temperature_celsius=rng.uniform(-25, 42),
        humidity=rng.uniform(0.1, 1),
        sunshine=rng.uniform(0, 900) * (rng.random() < 0.5),
    )
    train = replace(scenario.train, hvac=hvac)
    return replace(scenario, train=train, weather=weather if rng.random() < 0.9 else None)


def _with_supply(rng, scenario):
    train, line = scenario.train, scenario.line
    origin, way = line.stops[0].position, line.direction
    has_battery = rng.random() < 0.3
    if rng.random() < (0.9 if has_battery else 0.05):
        ends = np.sort(rng.uniform(-0.1, 1.1, 4)) if rng.random() < 0.85 else np.array([-0.1, 1.1])
        stretches = (origin + way * line.length * ends).reshape(-1, 2)
        line = replace(line, without_catenary=stretches.tolist())
    if rng.random() < 0.25:
        start = origin + way * line.length * rng.uniform(-0.05, 1)
        line = replace(line, neutral_sections=[(start, start + way * log_uniform(rng, 10, 400))])
    if has_battery:
        train = replace(train, battery=_battery(rng, train, line))
    return replace(scenario, train=train, line=line)


def _battery(rng, train, line):
    """From far too small to ample, so that in some the charge binds."""
    cell, power = _cell(str(rng.choice(CELLS, p=[0.7, 0.15, 0.15]))), _power(train)
    stored = train.mass * line.length * log_uniform(rng, 0.1, 1.5) + power * 100
    series = round(900 / cell.constant_voltage)
    least, most = rng.uniform(0.15, 0.3), rng.uniform(0.8, 1)
    return cp.Battery(
        cell=cell,
        series=series,
        parallel=int(stored / (series * cell.constant_voltage * cell.capacity)) + 1,
        min_charge=least,
        max_charge=most,
        initial_charge=rng.choice([most, rng.uniform(least, most)], p=[0.35, 0.65]),
        capacity_factor=rng.uniform(0.7, 1),
        resistance_factor=log_uniform(rng, 0.03, 0.5),
        max_discharge_power=power * rng.uniform(0.4, 1.5) if rng.random() < 0.3 else None,
        max_charge_power=power * rng.uniform(0.1, 1) if rng.random() < 0.3 else None,
        charging_power=power * rng.uniform(0, 0.3) * (rng.random() < 0.7),
    )


def with_power_curves(seed):
    scenario, steady, _ = mixed_case(seed)
    return Case(_with_power_curves(np.random.default_rng([seed, 1]), scenario), steady)


def _with_power_curves(rng, scenario):
    """The battery's limits fall as it empties and as it fills."""
    most = _power(scenario.train) * rng.uniform(0.8, 1.5)
    battery = replace(
        scenario.train.battery,
        discharge_power_curve=[(0.1, most * rng.uniform(0.4, 0.9)), (0.9, most)],
        charge_power_curve=[(0.3, most), (1, most * rng.uniform(0, 0.5))],
    )
    return replace(scenario, train=replace(scenario.train, battery=battery))


def _barely_charged(rng, scenario):
    """Some batteries start with less than the flat-out run takes, so that the charge binds."""
    battery = scenario.train.battery
    if battery is None or rng.random() > 0.35:
        return scenario
    try:
        dip = battery.initial_charge - cp.simulate(scenario).to_frame().soc_percent.min() / 100
    except cp.InfeasibleError:
        return scenario
    charge = battery.min_charge + max(dip, 0) * rng.uniform(0.4, 1)
    train = replace(scenario.train, battery=replace(battery, initial_charge=charge))
    return replace(scenario, train=train)


def _with_details(rng, scenario):
    """Reverse curves, an altitude, and part of the line."""
    line, changes = scenario.line, {}
    curves = [
        replace(curve, end_radius=-log_uniform(rng, 200, 5000)) if rng.random() < 0.1 else curve
        for curve in line.curves
    ]
    line = replace(line, curves=curves, start_altitude=rng.uniform(-50, 2000))
    if len(line.stops) > 2 and rng.random() < 0.3:
        first, last = rng.choice(len(line.stops), 2, replace=False).tolist()
        changes.update(from_stop=line.stops[first].name, to_stop=last, reverse=False)
    return replace(scenario, line=line, **changes)


def _with_times(rng, scenario):
    """A supplement, a running time or a journey. Some of the last two are too tight."""
    kind = rng.random()
    try:
        if kind < 0.2:
            timed, known = with_windows(rng, scenario)
            if rng.random() < 0.9:
                return timed, known
            *points, last = timed.journey.points
            hasty = replace(last, earliest=None, latest=0.9 * known.minimum_time)
            if not any(p.earliest or p.earliest_departure for p in points):
                return replace(timed, journey=cp.Journey([*points, hasty])), None
            return timed, known
        if kind < 0.35:
            time = cp.simulate(scenario).minimum_time * log_uniform(rng, 0.95, 1.6)
            return replace(scenario, supplement_percent=None, running_time=time), None
    except cp.InfeasibleError:
        pass  # The optimiser must then refuse it too, or find a run where the simulator did not.
    return scenario, None


def _with_restrictions(rng, scenario):
    """A journey with restrictions, and a run that keeps it; or None if they stop the train."""
    ends = [stop.position for stop in scenario.stops]
    restrictions = [
        _restriction(rng, scenario, ends[0], ends[-1]) for _ in range(rng.integers(1, 5))
    ]
    conditions = JourneyConditions(restrictions=restrictions)
    points = [cp.TimingPoint(position=position) for position in ends]
    # With so much time, the train may meet every restriction that is yet to begin.
    journey = cp.Journey([*points[:-1], replace(points[-1], latest=1e5)])
    unset = dict.fromkeys(("supplement_percent", "from_stop", "to_stop"))
    try:
        loose = replace(
            scenario, **unset, reverse=False, journey=with_conditions(journey, conditions)
        )
        return with_windows(rng, loose, conditions)
    except cp.InfeasibleError:
        return None


def _restriction(rng, scenario, first, last):
    train, start = scenario.train, rng.uniform(0, 1)
    kind = [
        {"speed": train.max_speed * rng.uniform(0.1, 0.7), "front_only": bool(rng.random() < 0.3)},
        {"max_power": _power(train) * rng.uniform(0.4, 1.2) + consumers(scenario)},
        {"adhesion": rng.uniform(0.06, 0.2)},
        {"neutral_section": True},
    ][rng.choice(4, p=[0.5, 0.25, 0.15, 0.1])]
    share = log_uniform(rng, 0.005, 0.05 if "neutral_section" in kind else 0.6)
    if rng.random() < 0.4:
        begins = abs(last - first) / train.max_speed * rng.uniform(-1, 4)
        kind |= {"from_time": begins, "until_time": begins + log_uniform(rng, 10, 3000)}
    return JourneyRestriction(
        *(first + (last - first) * at for at in (start, start + share)), **kind
    )
