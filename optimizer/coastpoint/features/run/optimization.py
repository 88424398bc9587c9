"""The optimal run."""

import time
from dataclasses import replace
from functools import partial
from typing import Unpack

from coastpoint.domain.checks import convert_value
from coastpoint.domain.line import Line
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import Train
from coastpoint.domain.units import KWH, PERCENT
from coastpoint.features.run.arguments import Options, scenario_from, split_options
from coastpoint.features.run.checking import METHODS_WITH_WINDOWS, checked_run, on_time
from coastpoint.features.run.parts import Certificate
from coastpoint.features.run.result import Run, trajectory_of
from coastpoint.simulator.problem import Problem, problem_of, solve_within_power_limit
from coastpoint.solvers import solver_named
from coastpoint.solvers.journey_sections import solve_by_section


def optimize(
    train: Train | Scenario,
    line: Line | None = None,
    running_time: float | None = None,
    *,
    supplement_percent: float | None = None,
    method: str = "fast",
    certify: bool = False,
    **options: Unpack[Options],
) -> Run:
    """Find the run of least energy that keeps the time.

    This is the energy-efficient train control problem [1]_: the optimum is a sequence of traction,
    cruising, coasting and braking [2]_. The simulator scores and checks the result.

    Parameters
    ----------
    train : Train or Scenario
        The train; or a whole scenario, whose fields the other arguments then replace.
    line : Line, optional
        The line. It is needed with a train.
    running_time : float, optional
        The longest time in motion (s).
    supplement_percent : float, optional
        In place of `running_time`: the time allowed beyond the minimum, as a percentage of it.
    method : {"fast", "analytical", "optuna", "pyomo", "popa"}
        The optimiser.
    certify : bool
        Also prove a lower bound on the energy, unless the train has a power chain or a battery.
    **options
        `from_stop`, `to_stop`, `initial_speed`, `final_speed` (m/s), `point_mass`, `reverse`,
        `weather` and `journey`, as in `Scenario`. The optuna method also takes `trials`, `seed`,
        `sampler`, `storage`, `controls`, `per_leg` and `progress`. The pyomo method takes `solver`.
        Both fast and pyomo take `steady`, which rules out cruising by pulses of traction.

    Returns
    -------
    Run
        The optimal run, with its saving against flat-out driving.

    Raises
    ------
    InputError
        If an argument is wrong, or no time is given.
    InfeasibleError
        If no run can keep the time and the limits.
    SolverError
        If the method finds no run that passes the simulator's check.

    References
    ----------
    .. [1] Scheepmaker, G. M., Goverde, R. M. P. and Kroon, L. G. (2017). Review of energy-efficient
       train control and timetabling. European Journal of Operational Research 257(2), 355–376.
       doi:10.1016/j.ejor.2016.09.044
    .. [2] Howlett, P. G. and Pudney, P. J. (1995). Energy-Efficient Train Control. Springer.

    Examples
    --------
    >>> import coastpoint as cp
    >>> run = cp.optimize(cp.load_scenario("metro"), supplement_percent=5)
    >>> round(run.running_time / run.minimum_time, 2), round(run.energy_kwh)
    (1.05, 88)
    """
    stretch, settings = split_options(options)
    certify = convert_value("certify", certify, bool)
    unused_solver = settings.pop("solver", None) if certify and method != "pyomo" else None
    solve = solver_named(method, settings)
    started = time.perf_counter()
    problem = problem_of(scenario_from(train, line, stretch, running_time, supplement_percent))
    deadline, timing = problem.deadline, problem.route.timing
    if timing is not None and method not in METHODS_WITH_WINDOWS:
        solve = partial(solve_by_section, timing=timing, solve=solve)
    # A search checks each trial against the battery's limits, and its study is for one problem.
    is_search = method == "optuna"
    solution = solve(problem) if is_search else solve_within_power_limit(problem, solve)
    run = on_time(checked_run(problem, method, solution, started), deadline)
    if certify:
        run = replace(run, certificate=_certificate(problem, run))
    if unused_solver is not None:
        warning = f"The solver {unused_solver!r} is not used: only the pyomo method needs one."
        run = replace(run, warnings=(*run.warnings, warning))
    return run


def _certificate(problem: Problem, run: Run) -> Certificate:
    from coastpoint.solvers.certificate import certify

    bound = certify(problem, trajectory_of(run))
    if bound.energy is None:
        return Certificate(None, None, None, bound.reason)
    gap = run.energy_kwh - bound.energy / KWH
    percent = gap / abs(run.energy_kwh) / PERCENT if run.energy_kwh else None
    return Certificate(bound.energy / KWH, gap, percent, None)
