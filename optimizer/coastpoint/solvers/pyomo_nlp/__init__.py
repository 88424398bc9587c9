"""The "pyomo" method: the run as a nonlinear program, solved by a general solver.

The program is a direct transcription of the optimal train control problem. This module has the
sequence of solves: it refines the mesh, then refits any efficiencies that vary, then tries pulses.

References
----------
Howlett, P. G. and Pudney, P. J. (1995). Energy-Efficient Train Control. Springer.

Albrecht, A., Howlett, P., Pudney, P., Vu, X. and Zhou, P. (2016). The key principles of optimal
train control, Part 1. Transportation Research Part B 94, 482–508. doi:10.1016/j.trb.2015.07.023
"""

import numpy as np
import pyomo.environ as pyo

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.errors import SolverError
from coastpoint.domain.units import KWH
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.scoring.trajectory import Trajectory, score_profile
from coastpoint.solvers.pulses import with_pulses
from coastpoint.solvers.pyomo_nlp.backend import Backend, pyomo_lock
from coastpoint.solvers.pyomo_nlp.battery import energy_deficit_kwh, has_battery, nears_charge_limit
from coastpoint.solvers.pyomo_nlp.model import build_model, solve_model, solve_with_battery_reserve
from coastpoint.solvers.refinement import MAX_ROUNDS, finer_speed_bounds

MAX_REFITS = 6
# Refitting stops when the simulator's energy is within this share of the model's, or of the last.
REFIT_TOLERANCE = 3e-4
# Where the net energy is near zero, the change is compared with this share of the traction energy.
MIN_ENERGY_SHARE = 0.1


@pyomo_lock()
def solve(problem: Problem, solver: str | None = None, steady: bool = False) -> Solution:
    """`steady` holds cruising speeds even where pulses of traction would take less energy."""
    backend = Backend(solver)
    speed_bounds = problem.speed_bounds(problem.mesh)
    if speed_bounds is None:
        return Solution(problem.mesh, problem.flat_out)
    model = build_model(problem, speed_bounds, _slowed_flat_out(speed_bounds, problem.deadline))
    solution = solve_model(model, backend)
    for _ in range(MAX_ROUNDS):
        if (finer := finer_speed_bounds(problem, solution)) is None:
            break
        speed_bounds, model = finer, build_model(problem, finer, _warm_start(finer, solution))
        solution = solve_model(model, backend)
    if problem.route.powertrain.has_constant_efficiencies:
        return solution
    if not _fits(model, solution.trajectory(problem.route)):
        solution = _solve_with_refits(problem, speed_bounds, solution, backend) or solution
    return _try_pulses(problem, solution, backend, steady)


def _slowed_flat_out(speed_bounds: SpeedBounds, deadline: float) -> Floats:
    """The squared speeds of the flat-out run, slowed evenly to take about the time allowed."""
    share = (speed_bounds.minimum_time / deadline) ** 2
    slowed = speed_bounds.slowest + share * (speed_bounds.fastest - speed_bounds.slowest)
    return np.where(speed_bounds.pinned, speed_bounds.fastest, slowed)


def _warm_start(speed_bounds: SpeedBounds, earlier: Solution) -> Floats:
    """The squared speeds of an earlier solution, interpolated onto a new mesh."""
    speed_squared = np.interp(speed_bounds.mesh.nodes, earlier.mesh.nodes, earlier.speed_squared)
    fastest = speed_bounds.fastest
    return np.where(speed_bounds.pinned, fastest, np.minimum(speed_squared, fastest))


def _solve_with_refits(
    problem: Problem,
    speed_bounds: SpeedBounds,
    earlier: Solution,
    backend: Backend,
    coasting: Flags | None = None,
) -> Solution | None:
    """Fit the energy around the last solution and solve again, until the energy converges.

    Returns the solution that is best in the simulator, or None if there is none on this mesh.
    """
    route, mesh = problem.route, speed_bounds.mesh
    start = _warm_start(speed_bounds, earlier)
    before = score_profile(route, mesh, start)
    found = [(before, earlier)] if earlier.mesh is mesh else []
    for _ in range(MAX_REFITS):
        try:
            model = build_model(problem, speed_bounds, start, coasting)
            solution = solve_with_battery_reserve(model, backend)
        except SolverError:
            break
        after = solution.trajectory(route)
        found.append((after, solution))
        # Pulses hardly change the speeds, so the fit holds. Only its offsets do not.
        is_settled = _agrees(before.energy, after) or (
            coasting is not None and not has_battery(model)
        )
        if _fits(model, after) or (is_settled and _covers(model, after)):
            break
        start, before = solution.speed_squared, after
    if not found:
        return None
    return min(found, key=lambda pair: (energy_deficit_kwh(pair[0]), pair[0].energy))[1]


def _fits(model: pyo.ConcreteModel, run: Trajectory) -> bool:
    """Whether the model's fit still holds at its solution, so that another would be much alike."""
    return (
        _covers(model, run)
        and not energy_deficit_kwh(run)
        and _agrees(pyo.value(model.energy_kwh) * KWH, run)
    )


def _covers(model: pyo.ConcreteModel, run: Trajectory) -> bool:
    return has_battery(model) or not nears_charge_limit(run)


def _agrees(energy: float, run: Trajectory) -> bool:
    scale = max(abs(run.energy), MIN_ENERGY_SHARE * run.breakdown.traction_kwh * KWH)
    return abs(run.energy - energy) <= REFIT_TOLERANCE * scale


def _try_pulses(problem: Problem, convex: Solution, backend: Backend, steady: bool) -> Solution:
    def deficit(solution: Solution) -> float:
        return energy_deficit_kwh(solution.trajectory(problem.route))

    def solve_pulsed(speed_bounds: SpeedBounds, coasting: Flags) -> Solution | None:
        pulsed = _solve_with_refits(problem, speed_bounds, convex, backend, coasting)
        return None if pulsed is None or deficit(pulsed) > deficit(convex) else pulsed

    return with_pulses(problem, convex, solve_pulsed, steady)
