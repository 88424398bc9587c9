"""Popa et al.'s run with constant accelerations, and their on-board decision.

Their equation 10 is misprinted, so the formulas here are derived from equations 5 to 8 and 12.
"""

import math
from dataclasses import dataclass
from typing import Literal

from coastpoint.domain.checks import (
    converts_numbers,
    require_not_negative,
    require_number,
    require_positive,
)
from coastpoint.domain.errors import InfeasibleError, InputError


@dataclass(frozen=True)
class PopaRun:
    """Traction to `v1`, cruising, coasting to `v2`, and braking; in m, s and m/s.

    Each of the three switching points is the distance at which that phase starts.
    """

    v1: float
    v2: float
    cruise_start: float
    coast_start: float
    brake_start: float
    traction_time: float
    cruise_time: float
    coast_time: float
    brake_time: float


@converts_numbers
def popa_run(
    distance: float,
    running_time: float,
    *,
    traction: float,
    coasting: float,
    braking: float,
    max_speed: float | None = None,
) -> PopaRun:
    """The run from stop to stop over `distance` (m) in exactly `running_time` (s).

    `traction`, `coasting` and `braking` are the sizes of the three accelerations (m/s²). The run is
    traction, coasting and braking. It also cruises if it would exceed `max_speed` (m/s), or if
    there is so much time that it would coast to a halt early.
    """
    for name, value in (
        ("distance", distance),
        ("running_time", running_time),
        ("traction", traction),
    ):
        require_positive(name, value)
    _require_decelerations(coasting, braking)
    if max_speed is not None:
        require_positive("max_speed", max_speed)
    # Seconds for each m/s: to gain it and coast it away, to gain and brake it, and the difference.
    coasted, braked = 1 / traction + 1 / coasting, 1 / traction + 1 / braking
    difference = coasted - braked

    top = min(math.sqrt(2 * distance / braked), max_speed or math.inf)
    minimum_time = distance / top + braked * top / 2
    if running_time < minimum_time * (1 - 1e-12):
        raise InfeasibleError(
            f"{running_time:g} s is too little: the minimum time is {minimum_time:.2f} s.",
            minimum_time=minimum_time,
        )
    if running_time**2 > 2 * distance * coasted:
        v1 = (running_time - math.sqrt(running_time**2 - 2 * distance * coasted)) / coasted
    else:
        spare = max(running_time**2 - 2 * distance * braked, 0.0)
        v2 = (running_time - math.sqrt(coasted * spare / difference)) / braked
        v1 = (running_time + difference * v2) / coasted
    v1 = min(v1, max_speed or math.inf)
    lost = math.sqrt(max(2 * v1 * running_time - braked * v1 * v1 - 2 * distance, 0.0) / difference)
    v2 = max(v1 - lost, 0.0)
    cruise_time = running_time - coasted * v1 + difference * v2
    cruise_time = cruise_time if cruise_time > 1e-7 * running_time else 0.0
    cruise_start = v1 * v1 / (2 * traction)
    return PopaRun(
        v1=v1,
        v2=v2,
        cruise_start=cruise_start,
        coast_start=cruise_start + v1 * cruise_time,
        brake_start=distance - v2 * v2 / (2 * braking),
        traction_time=v1 / traction,
        cruise_time=cruise_time,
        coast_time=(v1 - v2) / coasting,
        brake_time=v2 / braking,
    )


@converts_numbers
def popa_decision(
    *, distance: float, time: float, speed: float, coasting: float, braking: float
) -> Literal["traction", "coast", "brake"]:
    """What to do now, at `speed` (m/s) with `distance` (m) and `time` (s) left to the stop.

    Brake if the stop needs it. Coast if coasting and then braking reaches the stop in time.
    Otherwise keep power on.
    """
    require_not_negative("distance", distance)
    require_number("time", time)
    require_not_negative("speed", speed)
    _require_decelerations(coasting, braking)
    if speed * speed >= 2 * braking * distance:
        return "brake"
    v2_squared = braking * (speed * speed - 2 * coasting * distance) / (braking - coasting)
    if v2_squared < 0:
        return "traction"
    v2 = math.sqrt(v2_squared)
    return "coast" if (speed - v2) / coasting + v2 / braking <= time else "traction"


def _require_decelerations(coasting: float, braking: float) -> None:
    require_positive("coasting", coasting)
    if require_number("braking", braking) <= coasting:
        raise InputError(f"braking is {braking}; it must slow the train more than coasting does.")
