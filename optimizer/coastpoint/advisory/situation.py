"""What a caller says of the train's situation, checked and put on the journey's clock."""

from collections.abc import Iterable
from dataclasses import replace

from coastpoint.advisory.phase import ACTIONS, Following, Phase
from coastpoint.advisory.remainder import BEYOND_STOP, State
from coastpoint.domain.checks import require_between, require_number
from coastpoint.domain.errors import InputError, about
from coastpoint.domain.journey import Journey, clock_text
from coastpoint.domain.train import MAX_SPEED
from coastpoint.domain.units import DAY, HOUR

LONGEST_WAIT = 2 * HOUR

Doing = tuple[str, float | None] | tuple[str, float | None, float | None]
# A temporary restriction: its start and end (m), and its speed (m/s).
SlowSection = tuple[float, float, float]


def state_on(
    journey: Journey,
    position: float | None,
    speed: float | None,
    time: float | None,
    initial_speed: float,
) -> State:
    """What is not given is as at the start."""
    first, last = (journey.points[end].position or 0.0 for end in (0, -1))
    if position is not None and position != first and None in (speed, time):
        raise InputError("A position on the way needs the speed and the time there; give both.")
    with about("position"):
        position = first if position is None else _on_way(position, first, last)
    with about("speed"):
        speed = initial_speed if speed is None else speed
        require_between("The speed", speed, 0, MAX_SPEED, " m/s")
    with about("time"):
        time = journey.start if time is None else _on_clock(journey, "The time", time)
    return State(position, speed, time)


def _on_way(position: float, first: float, last: float) -> float:
    position, (low, high) = require_number("The position", position), sorted((first, last))
    if not low - BEYOND_STOP <= position <= high + BEYOND_STOP:
        raise InputError(
            f"The position {position:,.0f} m is not on the way; give one from "
            f"{first:,.0f} m to {last:,.0f} m."
        )
    return min(max(position, low), high)


def retargeted(journey: Journey, arrival_time: float | None) -> Journey:
    if arrival_time is None:
        return journey
    *before, last = journey.points
    latest = _on_clock(journey, "The arrival time", arrival_time)
    return replace(journey, points=[*before, replace(last, earliest=None, latest=latest)])


def _on_clock(journey: Journey, name: str, time: float) -> float:
    """As in a journey's file, a time half a day or more before the start is past midnight."""
    time, start = require_number(name, time), journey.start
    if 0 <= time <= start - DAY / 2:
        time += DAY * ((start - DAY / 2 - time) // DAY + 1)
    if not start - LONGEST_WAIT <= time <= (journey.points[-1].latest or 0.0) + DAY / 4:
        raise InputError(
            f"{name} {clock_text(time)} is hours away from the journey, which leaves at "
            f"{clock_text(start)}; give it on the journey's clock."
        )
    return time


def following_of(following: Phase | Doing | None) -> Following | None:
    if following is None:
        return None
    if isinstance(following, Phase):
        return Following(following.action, following.target_speed, following.end_position)
    try:
        doing = Following(*following)
    except TypeError:
        raise InputError(
            f"following is {following!r:.60}; give a phase, or (action, target speed)."
        ) from None
    if doing.action not in ACTIONS:
        raise InputError(f"following is {doing.action!r}; give one of {', '.join(ACTIONS)}.")
    if doing.target_speed is not None:
        require_between("The target speed", doing.target_speed, 0, MAX_SPEED, " m/s")
    if doing.end_position is not None:
        require_number("The phase's end position", doing.end_position)
    return doing


def slow_sections(restrictions: Iterable[SlowSection]) -> list[SlowSection]:
    try:
        return [(start, end, speed) for start, end, speed in restrictions]
    except (TypeError, ValueError):
        raise InputError("restrictions must be a list of (start, end, speed).") from None
