"""From a solution to a run, which is refused if it is late or breaks a limit."""

import math
import time
from dataclasses import replace

from coastpoint.domain.errors import InfeasibleError, InputError, SolverError
from coastpoint.domain.plausibility import input_warnings
from coastpoint.domain.scenario import unused_style_warnings
from coastpoint.domain.style import STRATEGIES
from coastpoint.features.run.result import Run, trajectory_of
from coastpoint.simulator.problem import MethodWarning, Problem, Solution
from coastpoint.simulator.scoring.limits import check_state_of_charge, check_times
from coastpoint.simulator.time_windows import LATENESS_TOLERANCE, SPEED_TOLERANCE

# Arriving more than this (s) early gives a warning.
EARLY = 1.0
_BY_RULE = ("flat-out", "style", *STRATEGIES)
METHODS_WITH_WINDOWS = ("fast", "pyomo")
_OPTIMISED = ("On the most sparing run found in this time", "Allow more time, or more charge.")
_EMPTY_BATTERY = {
    "fast": _OPTIMISED,
    "pyomo": _OPTIMISED,
    "flat-out": ("Flat out", "Give it more charge, or find a gentler run with optimize."),
    "popa": (
        "On the popa method's run, which does not plan for the charge",
        "Give it more charge or time; the fast method may find a way.",
    ),
    "other": ("On this run", "Give it more charge or time; the fast method may find a way."),
}


class MissedWindowWarning(str):
    """The warning that a run misses a time window, as a type that callers can recognise."""


class WindowsNotKeptError(InputError):
    """This method cannot keep the journey's time windows; another method may."""


def on_time(run: Run, deadline: float) -> Run:
    """Refuse a late run, and explain an early one."""
    if trajectory_of(run).dwell is not None:
        return _within_windows(run)
    spare = deadline - run.running_time
    if spare < -LATENESS_TOLERANCE:
        raise SolverError(f"The {run.method} method's run is {-spare:.2f} s late.")
    if spare <= EARLY:
        return run
    warning = MethodWarning(
        f"The train arrives {spare:.1f} s early: the {run.method} method found no slower run "
        "that takes less energy."
    )
    marginal = None if run._marginal_energy is None else 0.0
    return replace(run, warnings=(*run.warnings, warning), _marginal_energy=marginal)


def _within_windows(run: Run) -> Run:
    if not (misses := trajectory_of(run).missed_windows):
        last = run.passages[-1]
        spare = (last.point.latest or 0.0) - last.arrival
        warning = (
            f"The train reaches {last.point.name} {spare:.1f} s early: that takes no more energy."
        )
        return replace(run, warnings=(*run.warnings, warning)) if spare > EARLY else run
    if run.method in METHODS_WITH_WINDOWS:
        raise InfeasibleError(
            f"The timetable cannot be kept: at best, {misses[0]}. Widen that window, or those "
            "around it.",
            misses[0].point.position,
        )
    raise WindowsNotKeptError(
        f"The {run.method} method cannot meet this journey's windows: on its run, {misses[0]}. "
        f"Choose {' or '.join(METHODS_WITH_WINDOWS)}."
    )


def checked_run(
    problem: Problem, method: str, solution: Solution, started: float | None = None
) -> Run:
    """Score a solution, and refuse it if it breaks a limit. `started` is a `perf_counter` time."""
    run = unchecked_run(
        problem, method, solution, time.perf_counter() if started is None else started
    )
    if (violations := run.violations) and violations[0].limit == "battery":
        lead, remedy = _EMPTY_BATTERY.get(method, _EMPTY_BATTERY["other"])
        empty = violations[0]
        # The shortfall of an optimiser's failed run does not show how much charge is needed.
        fault = empty if method == "flat-out" else f"the battery runs out at {empty.start:,.0f} m"
        raise InfeasibleError(f"{lead}, {fault}. {remedy}", empty.start)
    if violations and violations[0].limit == "battery_power":
        lead, remedy = _EMPTY_BATTERY.get(method, _EMPTY_BATTERY["other"])
        position = violations[0].start
        fault = f"the battery cannot give the power needed at {position:,.0f} m"
        raise InfeasibleError(f"{lead}, {fault}. {remedy}", position)
    if violations:
        raise SolverError(f"The {method} run fails the simulator's check: {violations[0]}.")
    speeds, envelope = trajectory_of(run).speeds, problem.route.track.speed_envelope
    gap = max(abs(speeds[0] - envelope.initial_speed), abs(speeds[-1] - envelope.final_speed))
    if not math.isfinite(run.energy_kwh + run.running_time) or gap > SPEED_TOLERANCE:
        raise SolverError(f"The {method} run does not join the given initial and final speeds.")
    return run


def unchecked_run(problem: Problem, method: str, solution: Solution, started: float) -> Run:
    route = problem.route
    if is_flat_out := solution.speed_squared is problem.flat_out:
        scored = problem.flat_out_trajectory
    else:
        scored = solution.trajectory(route)
    warnings = input_warnings(route.scenario) + route.warnings + solution.warnings + scored.warnings
    if method not in _BY_RULE:
        warnings += unused_style_warnings(route.scenario)
    if method in ("flat-out", "style", "given") and scored.missed_windows:
        warnings += (
            MissedWindowWarning(f"This run does not keep the journey: {scored.missed_windows[0]}."),
        )
    elif method in ("style", "given"):
        late = check_times(route, scored.time, problem.minimum_time, ())
        warnings += tuple(f"This run does not keep the time allowed: {each}." for each in late)
    if route.powertrain.store and not is_flat_out:
        empty = check_state_of_charge(route, problem.mesh, problem.flat_out_trajectory.flows)
        warnings += tuple(f"Flat out, {e}. The flat-out figures ignore that." for e in empty[:1])
    details = dict(solution.details)
    searches = details.pop("searches", ())
    return Run(
        method=method,
        warnings=warnings,
        _marginal_energy=solution.marginal_energy or solution.time_multiplier,
        details=details,
        solve_time=time.perf_counter() - started,
        _trajectory=scored,
        _problem=problem,
        _is_flat_out=is_flat_out,
        _searches=searches,
    )
