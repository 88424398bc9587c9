"""Small made-up trains and lines, in the units that people think in."""

import math
from dataclasses import replace

import numpy as np

import coastpoint as cp

KMH = 1 / 3.6
KWH = 3.6e6


def train(**changes):
    fields = {
        "mass": 200e3,
        "max_speed": 160 * KMH,
        "resistance": cp.Resistance(a=2500, b=50, c=6),
        "traction": cp.Effort(max_force=200e3, max_power=2500e3),
        "electric_brake": cp.Effort(max_force=150e3, max_power=2500e3),
        "friction_brake": cp.Effort(max_force=100e3),
        "traction_efficiency": 0.85,
        "regeneration_efficiency": 0.7,
    }
    return cp.Train(**fields | changes)


def ideal_train(**changes):
    """Constant forces and no losses: 1 m/s² either way."""
    fields = {
        "resistance": cp.Resistance(a=0),
        "traction": cp.Effort(max_force=200e3),
        "electric_brake": None,
        "friction_brake": cp.Effort(max_force=200e3),
        "traction_efficiency": 1.0,
    }
    return train(**fields | changes)


def freight(**changes):
    fields = {
        "mass": 1000e3,
        "resistance": cp.Resistance(a=15e3, c=30),
        "traction": cp.Effort(max_force=150e3, max_power=3000e3),
        "electric_brake": None,
        "friction_brake": cp.Effort(max_force=400e3),
    }
    return train(**fields | changes)


def line(stops=(0, 10_000), limits=((0, 120),), gradients=(), **more):
    """Limits in km/h and gradients in ‰."""
    return cp.Line(
        stops=[cp.Stop(chr(ord("A") + i), position) for i, position in enumerate(stops)],
        speed_limits=[(position, limit * KMH) for position, limit in limits],
        gradients=[(position, gradient / 1000) for position, gradient in gradients],
        **more,
    )


def speed_at(run, position):
    frame = run.to_frame().sort_values("position_m")
    return math.sqrt(np.interp(position, frame.position_m, frame.speed_kmh**2))


def regime_sequence(run):
    """The regimes in order, without those that last under a second."""
    frame = run.to_frame()
    phase = (frame.regime != frame.regime.shift()).cumsum()
    lasting = frame.time_s.diff().shift(-1).groupby(phase).transform("sum") >= 1
    regimes = frame.regime[lasting]
    return regimes[regimes != regimes.shift()].tolist()


def efficiency_map(top_force=200e3):
    """Poor at low speed and at part load, as drives are."""
    return cp.EfficiencyMap(
        speeds=[speed * KMH for speed in (10, 30, 60, 100, 160)],
        loads=[share * top_force for share in (0.05, 0.2, 0.5, 1)],
        efficiencies=[
            [0.55, 0.68, 0.76, 0.79, 0.78],
            [0.64, 0.79, 0.85, 0.87, 0.86],
            [0.66, 0.82, 0.88, 0.89, 0.88],
            [0.62, 0.79, 0.86, 0.88, 0.87],
        ],
    )


def with_maps(a_train):
    efficiency = efficiency_map(a_train.traction.max_force)
    return replace(a_train, traction_efficiency=efficiency, regeneration_efficiency=efficiency)


def data_sheet_train(base_train):
    """A train of constant force and power, with made-up tables and a traction map in their place.

    Its electric brake fades between 12 and 3 km/h.
    """

    def table(effort):
        base_speed = effort.max_power / effort.max_force
        speeds = np.linspace(base_speed, base_train.max_speed, 8).tolist()
        return [(speed, effort.max_power / speed) for speed in speeds]

    traction, brake = base_train.traction, base_train.electric_brake
    fading = [(0, 0), (3 * KMH, 0), (12 * KMH, brake.max_force)]
    return replace(
        base_train,
        traction=cp.Effort(curve=[(0, traction.max_force), *table(traction)]),
        electric_brake=cp.Effort(curve=[*fading, *table(brake)]),
        traction_efficiency=efficiency_map(traction.max_force),
    )


def imbalance(run):
    """How far the breakdown's parts are from adding up to the energy, as a share of their sizes."""
    parts = run.breakdown
    spent = [parts.resistance_kwh, parts.gravity_kwh, parts.kinetic_kwh, parts.friction_brake_kwh]
    spent += [*parts.losses_kwh.values(), parts.auxiliaries_kwh]
    return abs(sum(spent) - run.energy_kwh) / sum(map(abs, spent))
