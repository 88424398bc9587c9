"""Other runs to compare with where the cost is not convex, and the optimum may be a local one."""

from collections.abc import Callable

from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.trajectory import Trajectory

# An efficiency map that is poor at low speed can have a local optimum there. So if the deadline is
# much later than these multiples of the minimum time, runs of those times are also tried.
SHORTER_TIMES = (1.5, 2.5, 4.0, 8.0)
# A run replaces another only if it saves this share of the energy.
MIN_SAVING = 1e-4

Solve = Callable[[Problem], Solution]


def best_candidate(problem: Problem, solution: Solution, solve: Solve) -> Solution:
    best = solution
    for factor in SHORTER_TIMES:
        time = factor * problem.minimum_time
        if problem.route.timing is not None or 1.2 * time >= problem.deadline:
            break
        other = solve(problem.with_running_time(time))
        if improves(other.trajectory(problem.route), best.trajectory(problem.route)):
            best = other
    return best


def improves(new: Trajectory, old: Trajectory) -> bool:
    """Whether the new run is feasible, and the old one is infeasible or takes more energy."""
    if new.energy >= old.energy - MIN_SAVING * abs(old.energy) and is_feasible(old):
        return False
    return is_feasible(new)


def is_feasible(trajectory: Trajectory) -> bool:
    return not (trajectory.violations or trajectory.missed_windows)
