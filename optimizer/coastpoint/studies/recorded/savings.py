"""The optimal runs that keep a recorded run's halts and times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coastpoint.api.runs import optimize
from coastpoint.domain.errors import InfeasibleError, SolverError
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.units import KMH, KWH
from coastpoint.energy.supply import CATENARY
from coastpoint.simulator.route import route_of
from coastpoint.simulator.run import Run
from coastpoint.simulator.scoring import Score
from coastpoint.studies.recorded.integration import Integral, integrate
from coastpoint.studies.recorded.motion import Motion
from coastpoint.studies.recorded.samples import Samples

# A moving start or end this little (m/s) over the limit is at the limit.
SPEED_READING_ERROR = 2 * KMH
# A recorded force agrees with the model if it changes the energy by less than sampling may: this
# share, plus this for each second between samples, plus this for each m/s of noise, up to the last.
SAME_ENERGY, STEP_ERROR, NOISE_ERROR, MAX_ERROR = 0.01, 0.006, 0.07, 0.05
# Resistance shows where the speed changes by less than this (m/s²) and no brake acts.
STEADY = 0.2
# Resistance is scaled by at least this share, and at most by this factor either way.
LEAST_SCALING, MAX_SCALING = 0.1, 3.0


class Optimum(NamedTuple):
    """The optimal `run` and its energy over the whole recorded time, or the `obstacle` to one."""

    run: Run | None
    energy_kwh: float | None
    minimum_time: float | None
    obstacle: str | None = None


def comparable(integral: Integral, motion: Motion, samples: Samples) -> tuple[Score, float]:
    """The recorded motion on the model that is optimised, and the scale of its resistance.

    What a recorded force does beyond the model is no saving, since the optimal run would need it
    too. So both runs are scored by one model, whose resistance is what the force shows.
    """
    score, modelled = integral.score, integral.modelled
    step = 0.0 if samples.forces_hold else float(np.median(np.diff(samples.times)))
    error = min(SAME_ENERGY + STEP_ERROR * step + NOISE_ERROR * motion.noise, MAX_ERROR)
    if abs(score.energy - modelled.energy) <= error * abs(score.energy):
        return score, 1.0
    states = modelled.states
    steady = (np.abs(states.acceleration) < STEADY) & (score.states.force >= 0)
    lengths = score.mesh.length * (steady & (states.force > -STEADY))
    if not (work := float(states.resistance @ lengths)) > 0:
        return modelled, 1.0
    scale = float(score.states.resistance @ lengths) / work
    if abs(scale - 1) < LEAST_SCALING or not 1 / MAX_SCALING <= scale <= MAX_SCALING:
        return modelled, 1.0
    scenario = score.route.scenario
    drag = scenario.train.resistance
    drag = replace(drag, a=scale * drag.a, b=scale * drag.b, c=scale * drag.c)
    route = route_of(replace(scenario, train=replace(scenario.train, resistance=drag)))
    scaled = integrate(route, motion, samples)
    explains = abs(scaled.unexplained) < abs(integral.unexplained) / 2
    return (scaled.modelled, scale) if explains else (modelled, 1.0)


def optimum_of(score: Score, legs: list[tuple[int, int]], first: int, last: int) -> Optimum:
    """For the legs from `first` to `last`, which share their recorded time in motion."""
    time = sum(
        float(score.times[end] - score.times[start]) for start, end in legs[first : last + 1]
    )
    try:
        run = optimize(_scenario(score, legs, first, last), running_time=time)
    except InfeasibleError as error:
        if error.minimum_time is None:
            return Optimum(None, None, None, f"cannot be driven by the model: {error}".rstrip("."))
        obstacle = (
            f"is faster than the model allows: {time:,.1f} s against a minimum of "
            f"{error.minimum_time:,.1f} s"
        )
        return Optimum(None, None, error.minimum_time, obstacle)
    except SolverError as error:
        return Optimum(None, None, None, f"could not be optimised: {error}".rstrip("."))
    # A run that arrives early still feeds its auxiliaries until the recorded arrival.
    waiting = max(time - run.running_time, 0.0) * _standing_power(score) / KWH
    return Optimum(run, run.energy_kwh + waiting, run.minimum_time)


def _scenario(score: Score, legs: list[tuple[int, int]], first: int, last: int) -> Scenario:
    whole = score.route.scenario
    start, end, count = legs[first][0], legs[last][1], len(legs)
    train, charge = whole.train, score.flows.state_of_charge
    if train.battery is not None and charge is not None:
        level = float(np.clip(charge[start], train.battery.min_charge, train.battery.max_charge))
        train = replace(train, battery=replace(train.battery, initial_charge=level))
    return replace(
        whole,
        train=train,
        from_stop=count - first if whole.reverse else first,
        to_stop=count - last - 1 if whole.reverse else last + 1,
        initial_speed=_within(score.speeds[start], score.mesh.limit[start]),
        final_speed=_within(score.speeds[end], score.mesh.limit[end - 1]),
    )


def _within(speed: float, limit: float) -> float:
    return float(min(speed, limit) if speed < limit + SPEED_READING_ERROR else speed)


def _standing_power(score: Score) -> float:
    rest, source = np.zeros(1), np.full(1, CATENARY)
    return float(score.route.powertrain.flows(rest, rest, np.ones(1), source).net[0])
