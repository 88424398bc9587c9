"""The Pyomo model of a run, to extend and to solve."""

import time
from dataclasses import replace
from typing import Unpack

import numpy as np
import pyomo.environ as pyo

from coastpoint.domain.line import Line
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import Train
from coastpoint.features.run.arguments import ScenarioOptions, scenario_from
from coastpoint.features.run.checking import checked_run, on_time
from coastpoint.features.run.result import Run
from coastpoint.simulator.problem import SpeedBounds, problem_of
from coastpoint.solvers import pyomo_nlp
from coastpoint.solvers.pyomo_nlp.backend import Backend, pyomo_lock
from coastpoint.solvers.pyomo_nlp.model import build_model, inputs_of, solve_with_battery_reserve

# There is a warning if the model's energy and the simulator's differ by more than this share of the
# traction energy plus this amount (kWh).
AGREEMENT_SHARE = 1e-4
AGREEMENT_KWH = 1e-4
# The share for a train whose efficiencies vary.
FITTED_AGREEMENT_SHARE = 1e-3


@pyomo_lock()
def pyomo_model(
    train: Train | Scenario,
    line: Line | None = None,
    running_time: float | None = None,
    *,
    supplement_percent: float | None = None,
    **stretch: Unpack[ScenarioOptions],
) -> pyo.ConcreteModel:
    """Build the Pyomo model of a run, to extend with your own constraints or objective.

    This is the last model that the "pyomo" method solves: its mesh is refined, and its variables
    are at the optimum, without pulses of traction. Solve it again with `solve_pyomo_model`.

    Parameters
    ----------
    train : Train or Scenario
        The train, or a scenario whose fields the other arguments replace.
    line : Line, optional
        The line. It is required with a train.
    running_time : float, optional
        The longest time in motion (s). The default is the scenario's.
    supplement_percent : float, optional
        Instead of `running_time`: the time to add to the minimum running time (%).
    **stretch
        `from_stop`, `to_stop`, `initial_speed` and `final_speed` (m/s), `point_mass`, `reverse`,
        `weather` and `journey`, as in `Scenario`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, with these public components. Cell i runs from node i to node i + 1.

        - Sets: `nodes`, `cells`.
        - By node: the parameter `position` (m), and the variables `speed` (m/s) and `time` (s).
        - By cell: the parameter `length` (m), and the variables `traction_kn`,
          `electric_brake_kn` and `friction_brake_kn`.
        - `energy_kwh`, the net energy at the supply, and the `objective` that minimises it.
        - `dual`, the multiplier of each constraint after a solve.
        - With a battery, by node: the variable `stored_kwh`, the energy above the minimum state
          of charge.

    Raises
    ------
    InputError
        If an argument is invalid, or no time is given.
    InfeasibleError
        If the train cannot make the run, or the time is too short.
    SolverError
        If the solver finds no optimum.

    Examples
    --------
    >>> import coastpoint as cp
    >>> model = cp.pyomo_model(cp.load_scenario("metro"), to_stop=1, running_time=110)
    >>> round(model.time[model.nodes.last()].value)
    110
    """
    problem = problem_of(scenario_from(train, line, stretch, running_time, supplement_percent))
    optimum = pyomo_nlp.solve(problem, steady=True)
    speed_bounds = problem.speed_bounds(optimum.mesh)
    if speed_bounds is None:
        # Only the flat-out run is on time, so every speed is fixed.
        run, pinned = problem.flat_out, np.ones(len(problem.flat_out), bool)
        speed_bounds = SpeedBounds(problem.mesh, run, run, pinned, problem.minimum_time, 0 * run)
    return build_model(problem, speed_bounds, optimum.speed_squared, whole=True)


@pyomo_lock()
def solve_pyomo_model(model: pyo.ConcreteModel, *, solver: str | None = None) -> Run:
    """Solve a model from `pyomo_model` in place, and evaluate its speeds with the simulator.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `pyomo_model`, with any extensions. Its variables are left at the optimum.
    solver : str, optional
        The name of an installed nonlinear solver, such as "ipopt". The default is "pounce".

    Returns
    -------
    Run
        The simulated run. It has a warning if its energy differs from the model's `energy_kwh`.

    Raises
    ------
    InputError
        If the model is not from `pyomo_model`, or the solver is unknown or not installed.
    InfeasibleError
        If the battery runs out, or a journey's time windows cannot be kept.
    SolverError
        If the solver finds no optimum, or the run is late or breaks a limit.

    Examples
    --------
    Limit the speed to 15 m/s (54 km/h) throughout.

    >>> import coastpoint as cp
    >>> import pyomo.environ as pyo
    >>> model = cp.pyomo_model(cp.load_scenario("metro"), to_stop=1, running_time=110)
    >>> model.slow = pyo.Constraint(model.nodes, rule=lambda m, i: m.speed[i] <= 15)
    >>> run = cp.solve_pyomo_model(model)
    >>> round(run.legs[0].top_speed, 1)
    15.0
    """
    started = time.perf_counter()
    problem = inputs_of(model).problem
    solution = solve_with_battery_reserve(model, Backend(solver))
    run = on_time(checked_run(problem, "pyomo", solution, started), problem.deadline)
    modelled = pyo.value(model.energy_kwh)
    share, cause = AGREEMENT_SHARE, "it derives the forces itself, braking electrically first"
    if not problem.route.powertrain.has_constant_efficiencies:
        share = FITTED_AGREEMENT_SHARE
        cause += ", and the model's efficiencies are fitted around the plain optimum"
    allowed = share * run.breakdown.traction_kwh + AGREEMENT_KWH
    if abs(modelled - run.energy_kwh) > allowed:
        warning = (
            f"The model counts {modelled:.3f} kWh, but the simulator scores its speeds at "
            f"{run.energy_kwh:.3f} kWh: {cause}."
        )
        run = replace(run, warnings=(*run.warnings, warning))
    return run
