"""Made-up problems from a seed, with trains as data sheets give them: metros to freight.

Each has force tables, a traction map by speed and load, and an electric brake that fades near rest.
"""

import numpy as np

import coastpoint as cp
from tests.support.random_problems import KMH, log_uniform

# Ranges of mass (t), top speed (km/h), starting force (N/kg), length (m) and leg (km); then the
# steepest gradient, and the comfort limit on braking (m/s²).
KINDS = {
    "metro": ((120, 300), (70, 100), (0.9, 1.3), (60, 140), (1, 2.5), 0.035, 1.0),
    "regional": ((90, 350), (120, 160), (0.6, 1.1), (50, 200), (2, 9), 0.02, 0.8),
    "intercity": ((350, 700), (160, 230), (0.4, 0.6), (200, 400), (7, 15), 0.015, 0.6),
    "freight": ((900, 2200), (80, 120), (0.18, 0.3), (350, 700), (5, 15), 0.008, 0.4),
}


def data_sheet_scenario(seed):
    rng = np.random.default_rng([seed, 6])
    *ranges, legs, steepest, deceleration = list(KINDS.values())[seed % len(KINDS)]
    tonnes, kmh, pull, length = (rng.uniform(*each) for each in ranges)
    train = _train(rng, tonnes * 1e3, kmh * KMH, pull, length, deceleration)
    count = rng.integers(1, max(int(15 / legs[1]), 1) + 1) if rng.random() < 0.7 else 2
    stops = np.append(0, np.cumsum(rng.uniform(*legs, min(count, 4)) * 1e3)).round()
    line = _line(rng, stops, kmh, steepest * rng.choice([0, 0.4, 1], p=[0.1, 0.4, 0.5]))
    return cp.Scenario(
        train=train,
        line=line,
        supplement_percent=log_uniform(rng, 2, 40),
        point_mass=bool(rng.random() < 0.2),
    )


def _train(rng, mass, top, pull, length, deceleration):
    force, base_speed = mass * pull, top * rng.uniform(0.25, 0.5)
    braking = _table(rng, force * rng.uniform(0.5, 1), base_speed * rng.uniform(1, 1.6), top)
    gone = rng.choice([0, rng.uniform(0.5, 2)])
    full = gone + rng.uniform(1, 3)
    fading = sorted({(0, 0), (gone, 0), (full, braking[0][1])})
    return cp.Train(
        mass=mass,
        rotating_mass_factor=rng.uniform(1.04, 1.1),
        length=length,
        max_speed=top,
        resistance=cp.Resistance(
            a=mass * rng.uniform(0.008, 0.02),
            b=mass * rng.uniform(0, 4e-4),
            c=(2 + length * 0.02 + mass * 8e-6) * rng.uniform(0.7, 1.3),
        ),
        traction=cp.Effort(curve=_table(rng, force, base_speed, top)),
        electric_brake=cp.Effort(curve=fading + [row for row in braking if row[0] > full + 0.1]),
        friction_brake=cp.Effort(max_force=mass * deceleration * rng.uniform(0.7, 1.3)),
        max_acceleration=rng.uniform(0.8, 1.2) if rng.random() < 0.5 else None,
        max_deceleration=deceleration * rng.uniform(0.8, 1.1),
        traction_efficiency=_map(rng, force, top),
        regeneration_efficiency=rng.uniform(0.5, 0.88),
        auxiliary_power=min(mass, 500e3) * rng.uniform(0.1, 0.6) * (rng.random() < 0.8),
    )


def _table(rng, force, base_speed, top):
    """Nearly constant force, then constant power, and in some a power that falls at the end."""
    speeds = np.append(0, np.linspace(base_speed, top, rng.integers(4, 14)))
    forces = force * rng.uniform(0.85, 1) * base_speed / np.maximum(speeds, base_speed)
    forces *= np.minimum(top * rng.uniform(0.65, 1.3) / np.maximum(speeds, 1), 1)
    return list(zip(speeds, [force, *forces[1:]], strict=True))


def _map(rng, force, top):
    """Fixed losses against ohmic ones, which put the best load between 25% and over 100%."""
    loads = np.linspace(rng.uniform(0.04, 0.15), 1, rng.integers(3, 8))[:, np.newaxis]
    speeds = np.linspace(rng.uniform(0.04, 0.12), 1, rng.integers(3, 8))
    fixed, best_load = rng.uniform(0.004, 0.025), log_uniform(rng, 0.25, 1.5)
    losses = rng.uniform(0.04, 0.09) + fixed * (1 / loads + np.minimum(best_load**-2, 8) * loads)
    losses = losses + rng.uniform(0.005, 0.04) * (0.5 + loads / 2) / speeds
    losses += rng.uniform(0, 0.04) * speeds + rng.uniform(0, 0.01, losses.shape)
    return cp.EfficiencyMap(
        loads=loads.ravel() * force, speeds=speeds * top, efficiencies=1 / (1 + losses)
    )


def _line(rng, stops, kmh, steepest):
    def places(spacing):
        inner = rng.uniform(0, stops[-1], rng.poisson(stops[-1] / spacing))
        return np.union1d([0], inner.round(-1)).tolist()

    def limit():
        return round(kmh * (1 if rng.random() < 0.5 else rng.uniform(0.4, 1)), -1) * KMH

    return cp.Line(
        stops=[cp.Stop(f"S{i}", position) for i, position in enumerate(stops)],
        speed_limits=[(place, limit()) for place in places(log_uniform(rng, 1200, 8000))],
        gradients=[
            (place, rng.uniform(-1, 1) * steepest) for place in places(log_uniform(rng, 300, 2500))
        ],
    )
