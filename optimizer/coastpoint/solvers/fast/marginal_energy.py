"""The energy that a second would save, where the time multiplier does not give it.

The multiplier belongs to the convex cost. It leaves out the losses at part load and in pulses,
which also change with the running time, and can then be a tenth off.
"""

from collections.abc import Callable

import numpy as np

from coastpoint.domain.errors import InfeasibleError, SolverError
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.sweeps import times_at
from coastpoint.solvers.fast.candidates import is_feasible

# The step in time, as a share of the minimum time. Over a shorter one, pulses would show as noise.
STEP_SHARE, MIN_STEP_SHARE = 0.01, 1e-3


def central_difference(
    problem: Problem, solve: Callable[[Problem], Solution], multiplier: float
) -> float:
    """The saving (J/s) from two more solves; or the `multiplier`, if they cannot give it."""
    step = STEP_SHARE * _last_minimum_time(problem)
    if problem.route.timing is None:
        step = min(step, (problem.deadline - problem.minimum_time) / 2)
        if step < MIN_STEP_SHARE * problem.minimum_time:
            return multiplier
    try:
        problems = [problem.with_later_arrival(shift) for shift in (-step, step)]
        sooner, later = (solve(each).trajectory(each.route) for each in problems)
    except (InfeasibleError, SolverError):
        return multiplier
    if not (is_feasible(sooner) and is_feasible(later)):
        return multiplier
    return max((sooner.energy - later.energy) / (2 * step), 0.0)


def _last_minimum_time(problem: Problem) -> float:
    """Of the whole run, or of a journey's last leg."""
    if (timing := problem.route.timing) is None:
        return problem.minimum_time
    nodes = problem.mesh.nodes.searchsorted(timing.distance)
    times = times_at(problem.mesh, problem.flat_out, nodes)
    return float(times[-1] - np.max(times[:-1] * timing.stop[:-1]))
