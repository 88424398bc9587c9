"""Small made-up trains and lines, in the units that people think in."""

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


def line(stops=(0, 10_000), limits=((0, 120),), gradients=(), **more):
    """Limits in km/h and gradients in ‰."""
    return cp.Line(
        stops=[cp.Stop(chr(ord("A") + i), position) for i, position in enumerate(stops)],
        speed_limits=[(position, limit * KMH) for position, limit in limits],
        gradients=[(position, gradient / 1000) for position, gradient in gradients],
        **more,
    )


def regime_sequence(run):
    """The regimes in order, without those that last under a second."""
    frame = run.to_frame()
    phase = (frame.regime != frame.regime.shift()).cumsum()
    lasting = frame.time_s.diff().shift(-1).groupby(phase).transform("sum") >= 1
    regimes = frame.regime[lasting]
    return regimes[regimes != regimes.shift()].tolist()
