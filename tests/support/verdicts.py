"""What a method makes of a mixed case: a sound run, or a refusal and how far that is confirmed."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

import coastpoint as cp
from coastpoint.features.run.checking import WindowsNotKeptError
from coastpoint.simulator.problem import FallbackWarning
from tests.support.charge_check import (
    lacks_charge_by_bound,
    lacks_charge_by_programme,
    overloaded_by_auxiliaries,
)
from tests.support.reference import assert_sound, minimum_time

SOUND = "sound run"
FALLBACK = "sound run, but by another method"
UNCONFIRMED = "refused, and not confirmed"
# No method may be this far below `fast`, as a share of its net energy.
MOST_LEAD = 1e-3
# Under this (kWh), a difference is rounding: some runs take no energy at all.
ROUNDING = 1e-5


class Verdict(NamedTuple):
    kind: str
    energy_kwh: float | None = None


def verdict(case, method="fast"):
    """Raises if the run is not sound, or the refusal is wrong."""
    scenario = case.scenario
    options = {"steady": case.steady} if method in ("fast", "pyomo") else {}
    try:
        run = cp.optimize(scenario, method=method, **options)
    except WindowsNotKeptError:
        return Verdict("declined: the method does not plan for windows")
    except cp.InfeasibleError as refusal:
        return Verdict(_confirmed(case, method, refusal))
    assert_sound(run)
    if scenario.journey is None:
        allowed = run.minimum_time * (1 + (scenario.supplement_percent or 0) / 100)
        assert run.running_time <= (scenario.running_time or allowed) + 0.05
    if any(isinstance(warning, FallbackWarning) for warning in run.warnings):
        return Verdict(FALLBACK, run.energy_kwh)
    assert not any("converge" in warning for warning in run.warnings)
    return Verdict(SOUND, run.energy_kwh)


def lead(energy_kwh, fast_kwh):
    """How far an energy is below that of `fast`, as a share of that."""
    return (fast_kwh - energy_kwh) / max(abs(fast_kwh), ROUNDING / MOST_LEAD)


def _confirmed(case, method, refusal):
    scenario, is_empty = case.scenario, "battery runs out" in str(refusal)
    if is_empty and method not in ("fast", "pyomo"):
        return "declined: the method does not plan for the charge"
    if overloaded_by_auxiliaries(scenario):
        return "refused: the battery cannot feed the auxiliaries"
    assert case.known is None or case.known.violations, f"a run exists, but: {refusal}"
    if (least := minimum_time(scenario, strength=0.995)) is None:
        return "refused: cannot be driven"
    if not is_empty and least > _time_in_motion(scenario):
        return "refused: too little time"
    battery = scenario.train.battery
    # The second physics gives such a battery its greatest power throughout, which is too hopeful.
    assert is_empty or (battery and battery.discharge_power_curve), refusal
    if lacks_charge_by_bound(scenario):
        return "refused: too little charge, by a bound"
    if lacks_charge_by_programme(scenario):
        return "refused: too little charge, by the dynamic programme"
    if is_empty and scenario.journey is None:
        with suppress(cp.InfeasibleError):
            raise AssertionError(f"{cp.simulate(scenario)} exists, but: {refusal}")
    return UNCONFIRMED


def _time_in_motion(scenario):
    if scenario.journey is None:
        return scenario.running_time or np.inf
    points = scenario.journey.points
    return points[-1].latest - sum(point.min_dwell for point in points[1:-1])
