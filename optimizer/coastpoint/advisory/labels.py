"""A driven run as phases."""

import math
from dataclasses import replace

import numpy as np

from coastpoint.advisory.outline import groups
from coastpoint.advisory.phase import (
    ACCELERATE,
    BRAKE,
    COAST,
    DWELL,
    HOLD,
    LEAST_DURATION,
    Phase,
)
from coastpoint.advisory.rehearsal import Rehearsal
from coastpoint.compiled import Floats, Indices
from coastpoint.domain.units import KMH
from coastpoint.simulator.instructed import BRAKING, PULLING, RESTRAINED, ROLLING
from coastpoint.simulator.limits import true_spans
from coastpoint.simulator.scoring import Score

REACHED, ABOVE = 0.3 * KMH, 1.5 * KMH
_ELECTRIC = BRAKING + 1


def phases_of(rehearsal: Rehearsal, score: Score, start: float) -> list[Phase]:
    """Those of the run last driven, which `score` scores, on a clock that leaves at `start`."""
    lane, mesh, speeds = rehearsal.lane, score.mesh, score.speeds
    has_motors = score.states.max_electric_brake > 0
    electric = has_motors & (lane.squares[1:] >= rehearsal.friction_square - 1e-6)
    modes = np.where((lane.modes == BRAKING) & electric, _ELECTRIC, lane.modes)
    tops = np.minimum(np.sqrt(lane.tops), mesh.limit)
    _tell_what_is_driven(modes, tops, score)
    _calm_descents(modes, score.times)
    tops = np.where(modes == RESTRAINED, mesh.limit, tops)
    kmh = np.where((modes == PULLING) | (modes == RESTRAINED), np.rint(tops / KMH), 0)
    legs = np.arange(len(mesh.stop_nodes) - 1).repeat(np.diff(mesh.stop_nodes))
    arrivals, departures = _clocks(score, start)
    positions = score.route.positions(mesh.nodes)

    def phase(action: str, first: int, last: int, target: float | None = None) -> Phase:
        return Phase(
            action=action,
            position=float(positions[first]),
            end_position=float(positions[last]),
            time=float(departures[first]),
            end_time=float(arrivals[last]),
            speed=float(speeds[first]),
            end_speed=float(speeds[last]),
            target_speed=target,
            electric_only=bool(modes[first] == _ELECTRIC),
        )

    phases: list[Phase] = []
    for first, last in groups((legs * 8 + modes) * 1000 + kmh):
        mode, target = modes[first], float(kmh[first]) * KMH
        if departures[first] > arrivals[first]:
            arrival, departure = float(arrivals[first]), float(departures[first])
            phases.append(replace(phase(DWELL, first, first), time=arrival, end_time=departure))
        if mode == ROLLING:
            phases.append(phase(COAST, first, last))
        elif mode >= BRAKING:
            phases.append(phase(BRAKE, first, last, float(speeds[last])))
        else:
            reached = np.append(speeds[first:last] > target - REACHED, True)
            middle = first if mode == RESTRAINED else first + int(reached.argmax())
            parts = (ACCELERATE, first, middle), (HOLD, middle, last)
            phases += [phase(*part, target) for part in parts if part[1] < part[2]]
    return [_with_plain_target(phase) for phase in _joined(phases)]


def _tell_what_is_driven(modes: Indices, tops: Floats, score: Score) -> None:
    """Above its top, a pull coasts, or downhill holds the speed that it has. Say that instead."""
    times, speeds = score.times, score.speeds

    def lasts(first: int, last: int) -> bool:
        return bool(times[last] - times[first] >= LEAST_DURATION)

    for start, end in groups(np.where(modes == PULLING, tops, -1.0)):
        above = int(np.append(speeds[start + 1 : end + 1] < tops[start] + ABOVE, True).argmax())
        if modes[start] != PULLING or not lasts(start, start + above):
            continue
        if lasts(start + above, end):
            end = start + above
        steady = speeds[start + 1 : end + 1] > speeds[start:end] - 1e-6
        spans = [(start + first, start + last) for first, last in true_spans(steady)]
        holds = [span for span in spans if lasts(*span)]
        modes[start:end], held_until = ROLLING, start
        for (first, last), following in zip(holds, [*holds[1:], (end, end)], strict=False):
            told = slice(
                first if lasts(held_until, first) else held_until,
                held_until := last if lasts(last, following[0]) else following[0],
            )
            modes[told], tops[told] = PULLING, speeds[first]


def _calm_descents(modes: Indices, times: Floats) -> None:
    """Coasting includes keeping the limit, so it takes over where either would be short."""
    for first, last in true_spans((modes == ROLLING) | (modes == RESTRAINED)):
        if modes[first:last].max() == ROLLING:
            continue
        for start, end in true_spans(modes[first:last] == ROLLING):
            start, end = first + start, first + end
            if (lack := LEAST_DURATION - (times[end] - times[start])) > 0:
                sooner = max(int(times.searchsorted(times[start] - lack)) - 1, first)
                later = min(int(times.searchsorted(times[sooner] + LEAST_DURATION)), last)
                modes[sooner:later] = ROLLING
        for start, end in true_spans(modes[first:last] == RESTRAINED):
            if end - start < last - first and (
                times[first + end] - times[first + start] < LEAST_DURATION
            ):
                modes[first + start : first + end] = ROLLING


def _clocks(score: Score, start: float) -> tuple[Floats, Floats]:
    """When each node is reached and left."""
    standing = np.zeros(len(score.times))
    if score.dwell is not None:
        standing[score.dwell.nodes] = score.dwell.duration
    departures = start + score.times + standing.cumsum()
    return departures - standing, departures


def _joined(phases: list[Phase]) -> list[Phase]:
    """Neighbours that one instruction covers become one, if they are alike or one is short."""
    joined: list[Phase] = []
    for phase in phases:
        while joined and (both := _union(joined[-1], phase)):
            phase = both
            joined.pop()
        joined.append(phase)
    return joined


def _union(first: Phase, second: Phase) -> Phase | None:
    if first.end_speed == 0 or DWELL in (first.action, second.action):
        return None
    actions = first.action, second.action
    is_short = first.duration < LEAST_DURATION, second.duration < LEAST_DURATION
    same_target = first.target_speed == second.target_speed
    pulling = set(actions) <= {ACCELERATE, HOLD}
    if actions == (BRAKE, BRAKE):
        if first.electric_only != second.electric_only and not any(is_short):
            return None
        rule = replace(second, electric_only=first.electric_only and second.electric_only)
    elif actions[0] == actions[1] and (same_target or actions[0] == ACCELERATE):
        rule = second
    elif pulling and same_target and any(is_short):
        rule = max(first, second, key=lambda phase: phase.duration)
    elif _is_moment(first) or _is_moment(second):
        rule = second if _is_moment(first) else first
    else:
        return None
    return replace(
        rule,
        position=first.position,
        time=first.time,
        speed=first.speed,
        end_position=second.end_position,
        end_time=second.end_time,
        end_speed=second.end_speed,
        target_speed=second.end_speed if rule.action == BRAKE else rule.target_speed,
    )


def _is_moment(phase: Phase) -> bool:
    """Too short to tell: a cell in which one action gives way to the next."""
    change = abs(phase.end_speed - phase.speed)
    return phase.duration < 2.0 and change < (0.01 if phase.action == BRAKE else 1.5) * KMH


def _with_plain_target(phase: Phase) -> Phase:
    """Accelerating that ends before its top speed aims at the next whole km/h."""
    if phase.action != ACCELERATE or phase.target_speed is None or phase.end_speed <= phase.speed:
        return phase
    aim = math.ceil(phase.end_speed / KMH - 0.01) * KMH
    return replace(phase, target_speed=min(aim, phase.target_speed))
