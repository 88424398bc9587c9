"""What is left of a journey from some state, as a problem that has an answer even when late."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coastpoint.domain.errors import InfeasibleError
from coastpoint.domain.journey import Journey, TimingPoint
from coastpoint.domain.line import MIN_LEG_LENGTH
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.units import KMH
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.nodes import base_nodes, no_longer_than
from coastpoint.simulator.problem import Problem, problem_of
from coastpoint.simulator.route import route_of
from coastpoint.simulator.sweeps import fastest_sweep, times_at
from coastpoint.simulator.timing import Timing, eased

# A train slower than this (m/s) is at a stop if it is this far (m) before or beyond it.
STANDING_SPEED, SHORT_OF_STOP, BEYOND_STOP = 0.1, 10.0, 50.0
CREEPING_SPEED = 1.5  # m/s; so is a train that creeps past the mark.
# An excess of speed under this is within what a speedometer shows.
LEAST_EXCESS = 1 * KMH
FINE_CELL = 20.0  # m


class State(NamedTuple):
    position: float
    speed: float
    time: float


def points_ahead(journey: Journey, state: State) -> list[TimingPoint]:
    """The state as a first point, and those beyond it. A train at a stop waits for its time."""
    points = journey.points
    places = np.array([point.position for point in points], float)
    ahead = (places - state.position) * math.copysign(1.0, places[-1] - places[0])
    name, leaving, passed = f"{state.position:,.0f} m", state.time, ahead < MIN_LEG_LENGTH
    if abs(ahead).min() < MIN_LEG_LENGTH:
        name = points[int(abs(ahead).argmin())].name
    if state.speed < CREEPING_SPEED:
        before = SHORT_OF_STOP if state.speed < STANDING_SPEED else MIN_LEG_LENGTH
        near = (ahead <= before) & (ahead >= -BEYOND_STOP) & [point.stop for point in points]
        if near.any():
            stop = int(np.where(near, abs(ahead), np.inf).argmin())
            name, passed[: stop + 1] = points[stop].name, True
            leaving = max(leaving, points[stop].earliest_departure or leaving)
    here = TimingPoint(
        name=name, position=state.position, earliest_departure=leaving, latest_departure=leaving
    )
    return [here, *points[int(passed.sum()) :]]


def remainder_of(scenario: Scenario) -> tuple[Problem, tuple[str, ...]]:
    """The problem, with end speeds that can be joined and times that can be kept; and warnings."""
    try:
        return _attainable(problem_of(scenario)), ()
    except InfeasibleError:
        possible, notes = _with_possible_end_speeds(scenario)
        return _attainable(problem_of(possible)), notes


def _with_possible_end_speeds(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    route = route_of(scenario)
    nodes = no_longer_than(base_nodes(route.vehicle, route.course), FINE_CELL)
    run = fastest_sweep(route.vehicle, mesh_of(route.vehicle, route.course, nodes))
    first, last = scenario.initial_speed, scenario.final_speed
    most, reached = (0.997 * math.sqrt(end) for end in (run.braking_curve[0], run.squares[-1]))
    notes = []
    if first - most > LEAST_EXCESS + 0.003 * first:
        notes.append(
            f"Brake fully now: the train is {(first - most) / KMH:.0f} km/h too fast for the "
            f"braking planned before {route.stops[1].name}. The figures are for the speed that "
            "would do."
        )
    if last - reached > LEAST_EXCESS + 0.003 * last:
        notes.append(f"The train reaches {reached / KMH:.0f} km/h, and not its final speed.")
    possible = replace(scenario, initial_speed=min(first, most), final_speed=min(last, reached))
    return possible, tuple(notes)


def delayed(problem: Problem, seconds: float) -> Problem:
    """With every latest time put off."""
    if (timing := problem.route.timing) is None:
        return problem.allowed(problem.deadline + seconds)
    later = np.append(0.0, np.full(len(timing.latest) - 1, seconds))
    put_off = timing._replace(
        latest=timing.latest + later, latest_departure=timing.latest_departure + later
    )
    return replace(problem, route=replace(problem.route, timing=put_off))


def without_waiting(problem: Problem) -> Problem:
    """For a train that is too early to crawl up to its windows: only being late counts."""
    if (timing := problem.route.timing) is None:
        return problem
    opened = timing._replace(
        earliest=np.full_like(timing.earliest, -np.inf), min_speed=np.zeros_like(timing.min_speed)
    )
    return replace(problem, route=replace(problem.route, timing=opened))


def _attainable(problem: Problem) -> Problem:
    """Each time that cannot be kept becomes the soonest that can."""
    timing = problem.route.timing
    if timing is None:
        return problem
    if _has_one_deadline(timing):
        return problem.allowed(max(float(timing.latest[-1]), problem.minimum_time))
    nodes = problem.mesh.nodes.searchsorted(timing.distance)
    relaxed = eased(timing, times_at(problem.mesh, problem.flat_out, nodes), 0.0)
    is_fixed = timing.earliest_departure == timing.latest_departure
    relaxed = relaxed._replace(
        earliest_departure=np.where(is_fixed, relaxed.latest_departure, timing.earliest_departure),
        min_speed=np.minimum(timing.min_speed, np.sqrt(problem.flat_out[nodes])),
    )
    return replace(problem, route=replace(problem.route, timing=relaxed))


def _has_one_deadline(timing: Timing) -> bool:
    bounds = (timing.earliest, timing.latest[1:-1], timing.earliest_departure[1:])
    return not (timing.dwell.any() or timing.min_speed.any()) and all(
        np.isinf(bound).all() for bound in bounds
    )
