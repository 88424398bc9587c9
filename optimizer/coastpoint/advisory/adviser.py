"""Advice for one train, from any state on its way."""

import time as clock
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

from coastpoint.advisory.advice import Advice
from coastpoint.advisory.allowances import with_brake_reserve, with_whole_limits
from coastpoint.advisory.best_effort import best_run
from coastpoint.advisory.labels import phases_of
from coastpoint.advisory.phase import DWELL, Phase
from coastpoint.advisory.planning import rehearsed
from coastpoint.advisory.rehearsal import Rehearsal
from coastpoint.advisory.remainder import State, points_ahead, remainder_of
from coastpoint.advisory.situation import (
    Doing,
    SlowSection,
    following_of,
    retargeted,
    slow_sections,
    state_on,
)
from coastpoint.advisory.steadiness import steadied
from coastpoint.api.arguments import WITHOUT_TIMES, Stretch, scenario_from
from coastpoint.domain.checks import require_between
from coastpoint.domain.errors import InputError, SolverError, about
from coastpoint.domain.journey import DerivedJourney, Journey, TimingPoint
from coastpoint.domain.line import Line
from coastpoint.domain.plausibility import journey_doubts
from coastpoint.domain.restriction import with_restriction
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import Train
from coastpoint.domain.units import PERCENT
from coastpoint.simulator.problem import problem_of
from coastpoint.simulator.run import Run
from coastpoint.simulator.scoring import score_profile

# A time missed by less than this (s) is not worth a warning.
NOTICED = 1.0
NAMED = 4


class Adviser:
    """Holds a scenario that has a time to keep. It never changes, so threads may share it.

    The advice plans with brakes that are weaker by `brake_reserve_percent`.
    """

    def __init__(self, scenario: Scenario, *, brake_reserve_percent: float = 0.0) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError("Give a coastpoint.Scenario; read a file with load_scenario().")
        require_between("The brake reserve", brake_reserve_percent, 0, 80, "%")
        self._scenario, self._journey = scenario, _journey_of(scenario)
        self._train = with_brake_reserve(scenario.train, brake_reserve_percent * PERCENT)
        self._train, self._line = with_whole_limits(self._train, scenario.line)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    def advise(
        self,
        position: float | None = None,
        speed: float | None = None,
        time: float | None = None,
        *,
        arrival_time: float | None = None,
        restrictions: Iterable[SlowSection] = (),
        following: Phase | Doing | None = None,
    ) -> Advice:
        """The phases from `position` (m), `speed` (m/s) and `time` (s), by default the start.

        `arrival_time` is a new target, and each restriction a start, an end and a speed.
        `following` is the phase that the driver is carrying out, or its action, target speed and
        end position; the advice keeps to it where it can. A train that cannot be on time gets the
        fastest run.
        """
        started = clock.perf_counter()
        state = state_on(self._journey, position, speed, time, self.scenario.initial_speed)
        with about("following"):
            doing = following_of(following)
        with about("arrival_time"):
            journey = retargeted(self._journey, arrival_time)
        points, target = points_ahead(journey, state), journey.points[-1].latest or 0.0
        arrived = Advice(
            scenario=self.scenario,
            phases=(),
            target_time=target,
            run=None,
            optimum=None,
            warnings=(),
            _state=state,
        )
        if len(points) < 2:
            return arrived
        leaving = points[0].earliest_departure or 0.0
        speed = 0.0 if leaving > state.time else state.speed
        ahead = DerivedJourney(points, name=journey.name, warnings=journey_doubts(self._journey))
        rest = self._rest(ahead, speed, restrictions)
        problem, notes = remainder_of(rest)
        optimum = best_run(problem, started)
        rehearsal = rehearsed(optimum._score, optimum._is_flat_out, doing)
        run = _driven(optimum, rehearsal, started)
        phases = [*_waiting(state, leaving), *phases_of(rehearsal, run._score, leaving)]
        if doing is not None:
            phases = steadied(phases, doing)
        warnings = dict.fromkeys((*notes, *run.warnings, *_missed(run)))
        return replace(
            arrived, phases=tuple(phases), run=run, optimum=optimum, warnings=tuple(warnings)
        )

    def _rest(self, ahead: Journey, speed: float, restrictions: Iterable[SlowSection]) -> Scenario:
        train, line = self._train, self._line
        with about("restrictions"):
            for restriction in slow_sections(restrictions):
                train, line = with_whole_limits(train, with_restriction(line, *restriction))
        fields: dict[str, Any] = WITHOUT_TIMES | {
            "style": None,
            "style_sections": (),
            "strategy": None,
        }
        return replace(
            self.scenario,
            train=train,
            line=line,
            journey=ahead,
            initial_speed=speed,
            **fields,
        )


def advise(
    train: Train | Scenario,
    line: Line | None = None,
    running_time: float | None = None,
    *,
    supplement_percent: float | None = None,
    position: float | None = None,
    speed: float | None = None,
    time: float | None = None,
    arrival_time: float | None = None,
    restrictions: Iterable[SlowSection] = (),
    following: Phase | Doing | None = None,
    brake_reserve_percent: float = 0.0,
    **stretch: Unpack[Stretch],
) -> Advice:
    """One piece of advice: the problem is as in `optimize`, and the rest as in `Adviser`."""
    scenario = scenario_from(train, line, stretch, running_time, supplement_percent)
    adviser = Adviser(scenario, brake_reserve_percent=brake_reserve_percent)
    return adviser.advise(
        position,
        speed,
        time,
        arrival_time=arrival_time,
        restrictions=restrictions,
        following=following,
    )


def _driven(optimum: Run, rehearsal: Rehearsal, started: float) -> Run:
    score = score_profile(optimum._score.route, rehearsal.mesh, rehearsal.lane.squares)
    # A battery that the optimum just spares may fall a little short; that is told, not refused.
    notes = tuple(f"On this advice {violation}." for violation in score.checked[0])
    if broken := [each for each in score.checked[0] if each.limit != "battery"]:
        raise SolverError(f"The advice fails the simulator's check: {broken[0]}.")
    return replace(
        optimum,
        method="advice",
        warnings=optimum.warnings + notes,
        solve_time=clock.perf_counter() - started,
        _score=score,
    )


def _journey_of(scenario: Scenario) -> Journey:
    """A running time is a journey without dwell that leaves at 0."""
    problem = problem_of(scenario)
    if scenario._placed_journey is not None:
        return scenario._placed_journey
    points = [TimingPoint(name=stop.name, position=stop.position) for stop in scenario.stops]
    points[-1] = replace(points[-1], latest=scenario.running_time or problem.deadline)
    return DerivedJourney(points)


def _waiting(state: State, leaving: float) -> list[Phase]:
    if leaving <= state.time:
        return []
    here = state.position
    return [
        Phase(
            action=DWELL,
            position=here,
            end_position=here,
            time=state.time,
            end_time=leaving,
            speed=0.0,
            end_speed=0.0,
        )
    ]


def _missed(run: Run) -> list[str]:
    """The points on the way that are not met; the last one's lateness is a figure."""
    missed = []
    for passage in run.passages[1:-1]:
        point, arrival = passage.point, passage.arrival
        bounds = (point.latest, point.latest_departure)
        late = arrival - min((time for time in bounds if time is not None), default=arrival)
        early = 0.0 if point.earliest is None else point.earliest - arrival
        if max(late, early) > NOTICED:
            missed.append(
                f"{point.name} {max(late, early):,.0f} s {'late' if late > 0 else 'early'}"
            )
    more = f", and misses {len(missed) - NAMED} more points" if len(missed) > NAMED else ""
    return [f"The train reaches {', '.join(missed[:NAMED])}{more}."] if missed else []
