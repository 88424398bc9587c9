"""Made-up scenarios from a seed: trams to heavy freight, on legs of 50 m to 200 km."""

import math
from dataclasses import replace

import numpy as np

import coastpoint as cp
from coastpoint.domain.journey import with_conditions

KMH = 1 / 3.6
# From this seed on, trains and lines also have features that trouble Newton's method.
AWKWARD_SEEDS = 1000


def random_scenario(seed, longest_leg=200e3, least_supplement=0.0):
    rng = np.random.default_rng(seed)
    train, line = random_train(rng), random_line(rng, longest_leg)
    supplement = float(
        rng.choice([0, 1, log_uniform(rng, 0.01, 300), log_uniform(rng, 1, 40), 300], p=_SHARES)
    )
    if seed >= AWKWARD_SEEDS:
        train, line = _awkward(np.random.default_rng([seed, 1]), train, line)
    top = min(train.max_speed, *(limit for _, limit in line.speed_limits))
    return cp.Scenario(
        train=train,
        line=line,
        supplement_percent=max(supplement, least_supplement),
        initial_speed=rng.uniform(0, 1.3 * top) if rng.random() < 0.2 else 0.0,
        final_speed=rng.uniform(0, top) if rng.random() < 0.15 else 0.0,
        point_mass=bool(rng.random() < 0.3),
        reverse=bool(rng.random() < 0.3),
    )


_SHARES = [0.03, 0.15, 0.35, 0.42, 0.05]


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_whole_scenario(seed, longest_leg=20e3):
    """With maps, a power chain, adhesion, HVAC, neutral sections and a battery mixed in."""
    scenario, rng = random_scenario(seed, longest_leg), np.random.default_rng([seed, 2])
    train, line = scenario.train, scenario.line
    force = train.traction.max_force or train.traction.curve[0][1]
    power = force * train.max_speed / 3
    changes = {}
    if (drivetrain := rng.random()) < 0.4:
        changes["traction_efficiency"] = random_map(rng, force, train.max_speed)
        changes["regeneration_efficiency"] = random_map(rng, force, train.max_speed)
    elif drivetrain < 0.7:
        chain = cp.PowerChain(
            gearbox=cp.Component(efficiency=0.97),
            motor=cp.Component(efficiency=random_map(rng, power, train.max_speed)),
            inverter=cp.Component(efficiency=0.98, cooling_power=power / 200, rated_power=power),
            transformer=cp.Component(efficiency=rng.uniform(0.9, 1), no_load_power=power / 500),
            auxiliary_inverter=cp.Component(efficiency=0.92),
        )
        changes.update(power_chain=chain, traction_efficiency=1.0, regeneration_efficiency=0.0)
    if rng.random() < 0.3:
        changes["receptivity"] = rng.choice([0, rng.random()])
    if rng.random() < 0.3:
        grip = rng.uniform(0.1, 0.3), rng.uniform(0.06, 0.15), rng.uniform(0.3, 1)
        changes["adhesion"] = cp.Adhesion(traction=grip[0], braking=grip[1], driven_share=grip[2])
    if rng.random() < 0.3:
        changes["resistance"] = replace(train.resistance, starting=0.04 * train.mass)
    if rng.random() < 0.3:
        changes["hvac"] = cp.Hvac(shell_area=train.mass / 200, fresh_air=train.mass / 2e5)
        scenario = replace(scenario, weather=cp.Weather(temperature_celsius=rng.uniform(-20, 40)))
    ends = line.stops[0].position, line.stops[-1].position
    places = np.interp(
        np.sort(rng.uniform(-0.1, 1.1, 4)), (-1, 2), (2 * ends[0] - ends[1], 2 * ends[1] - ends[0])
    )
    if (supply := rng.random()) < 0.35:
        stored = train.mass * line.length * log_uniform(rng, 0.1, 1.5) + power * 100
        changes["battery"] = cp.Battery(
            cell=cp.load_cell("lithium-ion"),
            series=250,
            parallel=int(stored / (250 * 3.7 * 3600)) + 1,
            initial_charge=rng.choice([0.95, rng.uniform(0.25, 0.95)]),
            resistance_factor=log_uniform(rng, 0.05, 0.5),
            charging_power=power * rng.uniform(0, 0.3),
        )
        line = replace(line, without_catenary=[tuple(places[:2]), tuple(places[2:])])
    elif supply < 0.6:
        gap = line.direction * log_uniform(rng, 20, 400)
        line = replace(line, neutral_sections=[(places[1], places[1] + gap)])
    return replace(scenario, train=replace(train, **changes), line=line)


def random_map(rng, load, top_speed):
    loads, speeds = (
        np.linspace(0.05, 1, rng.integers(1, 7)),
        np.linspace(0.05, 1, rng.integers(1, 7)),
    )
    by_load = rng.uniform(0, 0.02) / loads + rng.uniform(0, 0.08) * loads
    by_speed = rng.uniform(0, 0.02) / speeds + rng.uniform(0, 0.05) * speeds
    losses = by_load[:, np.newaxis] + by_speed + rng.uniform(0.02, 0.04, (len(loads), len(speeds)))
    return cp.EfficiencyMap(
        loads=loads * load, speeds=speeds * top_speed, efficiencies=1 / (1 + losses)
    )


def _awkward(rng, train, line):
    """Stepped effort curves, brakes that fade, nothing to gain from time, and walking speeds."""
    top, force = train.max_speed, train.traction.max_force or train.traction.curve[0][1]
    if rng.random() < 0.35:
        first, second = np.sort(rng.uniform(0.1, 0.9, 2)) * top * (0.95, 1)
        speeds = (0, first, first + 0.1, second + 0.2, second + 0.5, top)
        forces = force * np.array((1, 1, 0.67, 0.63, 0.37, 0.3))
        train = replace(train, traction=cp.Effort(curve=list(zip(speeds, forces, strict=True))))
    if rng.random() < 0.35 and train.friction_brake:
        fade = rng.uniform(0.5, 4)
        curve = [(0, 0), (fade, 0), (fade + log_uniform(rng, 0.1, 3), force), (top, force / 2)]
        train = replace(train, electric_brake=cp.Effort(curve=curve))
    if rng.random() < 0.25:
        train = replace(train, auxiliary_power=0.0, regeneration_efficiency=0.0)
    if rng.random() < 0.15:
        line = replace(line, speed_limits=[(s, v / 4) for s, v in line.speed_limits])
    return train, line


def random_train(rng):
    mass = log_uniform(rng, 20e3, 4000e3)
    heavy = mass > 800e3
    top = rng.uniform(60, 120 if heavy else 300) * KMH
    force = mass * (log_uniform(rng, 0.1, 0.5) if heavy else log_uniform(rng, 0.3, 1.5))
    base_speed = rng.uniform(0.1, 0.7) * top
    electric = _effort(rng, force * rng.uniform(0.4, 1.1), base_speed * rng.uniform(1, 1.6), top)
    friction = cp.Effort(
        max_force=mass * log_uniform(rng, 0.1, 2.0),
        max_power=mass * rng.uniform(10, 30) if rng.random() < 0.1 else None,
    )
    brakes = rng.choice(["both", "friction", "electric"], p=[0.7, 0.2, 0.1])
    drag = mass * log_uniform(rng, 5e-6, 1.2e-4) * (rng.random() > 0.03)
    return cp.Train(
        mass=mass,
        load=mass * rng.uniform(0, 0.3) * (rng.random() < 0.5),
        rotating_mass_factor=rng.uniform(1, 1.15),
        length=log_uniform(rng, 20, 750),
        max_speed=top,
        resistance=cp.Resistance(
            a=mass * rng.uniform(0.006, 0.03),
            b=mass * rng.uniform(0, 6e-4) * (rng.random() < 0.8),
            c=drag,
            tunnel=[(20.0, 1.5 * drag), (80.0, 0.3 * drag)],
        ),
        traction=_effort(rng, force, base_speed, top),
        electric_brake=None if brakes == "friction" else electric,
        friction_brake=None if brakes == "electric" else friction,
        max_acceleration=rng.uniform(0.45, 1.3) if rng.random() < 0.6 else None,
        max_deceleration=rng.uniform(0.45, 1.3) if rng.random() < 0.7 else None,
        traction_efficiency=rng.uniform(0.7, 1.0),
        regeneration_efficiency=rng.uniform(0.3, 0.95) * (rng.random() < 0.85),
        auxiliary_power=mass * rng.uniform(0, 0.8) * (rng.random() < 0.5),
    )


def _effort(rng, force, base_speed, top):
    if rng.random() < 0.7:
        return cp.Effort(max_force=force, max_power=force * base_speed)
    speeds = np.union1d(np.linspace(0, top, rng.integers(3, 30)), [base_speed])
    forces = force * (base_speed / np.maximum(speeds, base_speed)) ** rng.uniform(0.8, 1.3)
    return cp.Effort(curve=list(zip(speeds, forces, strict=True)))


def random_line(rng, longest_leg):
    count = rng.choice([1, 1, 1, 2, 3, 6])
    legs = [log_uniform(rng, 50, longest_leg / count) for _ in range(count)]
    stops = np.append(0, np.cumsum(legs))
    length = stops[-1]
    origin, direction = rng.choice([0, 112_400]), rng.choice([1, 1, 1, -1])

    def places(spacing):
        inner = rng.uniform(0, length, rng.poisson(min(length / spacing, 300)))
        return (origin + direction * np.union1d([0], inner.round(1))).tolist()

    steepest = rng.choice([0, 0.005, 0.015, 0.025, 0.04])
    bends, bores = places(log_uniform(rng, 200, 20e3)), places(log_uniform(rng, 3e3, 100e3))
    return cp.Line(
        stops=[cp.Stop(f"S{i}", origin + direction * s) for i, s in enumerate(stops)],
        speed_limits=[
            (s, log_uniform(rng, 20, 300) * KMH) for s in places(log_uniform(rng, 300, 30e3))
        ],
        gradients=[(s, rng.uniform(-1, 1) * steepest) for s in places(log_uniform(rng, 100, 5e3))],
        curves=[
            cp.Curve(
                start, end, log_uniform(rng, 100, 5000), math.inf if rng.random() < 0.4 else None
            )
            for start, end in zip(bends[1::2], bends[2::2], strict=False)
        ],
        tunnels=[
            cp.Tunnel(start, end, rng.uniform(20, 80))
            for start, end in zip(bores[1::2], bores[2::2], strict=False)
        ],
    )


def random_journey_scenario(seed, longest_leg=20e3, whole=False):
    """Windows drawn around a run that exists, so that the journey can be kept. Also that run."""
    scenario = (random_whole_scenario if whole else random_scenario)(seed, longest_leg)
    return with_windows(np.random.default_rng([seed, 3]), scenario)


def with_windows(rng, scenario, conditions=None):
    style = cp.Style(
        traction_ratio=rng.uniform(0.7, 1),
        speed_reduction=rng.uniform(0, 0.5) * scenario.train.max_speed,
        coasting_speed=rng.uniform(0.2, 1) * scenario.train.max_speed,
    )
    known = cp.simulate(scenario, style=style if rng.random() < 0.9 else None)
    frame, stops = known.to_frame(), scenario.stops
    positions, times, kmh = (
        frame[name].to_numpy() for name in ("position_m", "time_s", "speed_kmh")
    )
    at_stop = np.isin(positions.round(6), [round(stop.position, 6) for stop in stops])
    rows = np.union1d(np.flatnonzero(at_stop), rng.choice(len(frame), rng.integers(0, 9)))
    points, dwelt, last = [cp.TimingPoint(position=stops[0].position)], 0.0, stops[0].position

    def window(time):
        early, late = (
            rng.choice([None, 0, rng.uniform(0, 30)], p=[0.3, 0.2, 0.5]) for _ in range(2)
        )
        return None if early is None else time - early, None if late is None else time + late

    for row in rows[1:]:
        position, time, speed = positions[row], times[row] + dwelt, kmh[row] * KMH
        earliest, latest = window(time)
        fields = {"position": position, "earliest": earliest, "latest": latest}
        if row == rows[-1]:
            fields["latest"] = latest or time
        elif at_stop[row]:
            dwell = rng.uniform(0, 60)
            leaving = (time + dwell,) * 2 if rng.random() < 0.5 else window(time + dwell)
            fields.update(
                min_dwell=dwell * rng.random(),
                earliest_departure=leaving[0],
                latest_departure=leaving[1],
            )
            dwelt += dwell
        elif min(abs(position - place) for place in (last, *(stop.position for stop in stops))) < 2:
            continue
        else:
            fields.update(stop=False, min_speed=speed * rng.choice([0, 0.9, 0.99]))
            fields["max_speed"] = rng.choice([None, max(1.02 * speed, 0.2)])
        points.append(cp.TimingPoint(**fields))
        last = position
    unset = dict.fromkeys(("supplement_percent", "from_stop", "to_stop"))
    timed = replace(
        scenario, **unset, reverse=False, journey=with_conditions(cp.Journey(points), conditions)
    )
    return timed, cp.score(timed, positions=positions, speeds=kmh * KMH)
