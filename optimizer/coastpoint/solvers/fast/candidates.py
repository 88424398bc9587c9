"""Other runs to compare with where the cost is not convex, and the optimum may be a local one."""

from dataclasses import replace

from coastpoint.domain.errors import InfeasibleError
from coastpoint.simulator.problem import FallbackWarning, Problem, Solution
from coastpoint.simulator.scoring.trajectory import Trajectory, score_profile
from coastpoint.solvers.journey_sections import solve_by_section

# An efficiency map that is poor at low speed can have a local optimum there. So if the deadline is
# much later than these multiples of the minimum time, runs of those times are also tried.
SHORTER_TIMES = (1.5, 2.5, 4.0, 8.0)
# A run replaces another only if it saves this share of the energy.
MIN_SAVING = 1e-4
# Neither a finer mesh nor another time multiplier is likely to undo a lead of this share of energy.
SAFE_LEAD = 0.02


def shorter_times(problem: Problem) -> list[float]:
    times = [factor * problem.minimum_time for factor in SHORTER_TIMES]
    return [] if problem.route.timing else [t for t in times if 1.2 * t < problem.deadline]


def best_with_analytical(problem: Problem, solution: Solution) -> Solution:
    """The analytical method's run, if that is better. It may happen to have less part load."""
    from coastpoint.solvers.analytical import search

    route, timing = problem.route, problem.route.timing
    if not (timing or shorter_times(problem)) and _analytical_cannot_win(problem, solution):
        return solution
    try:
        other = solve_by_section(problem, timing, search.solve) if timing else search.solve(problem)
    except InfeasibleError:
        return solution
    if not improves(other.trajectory(route), solution.trajectory(route)):
        return solution
    # The interior-point multipliers allow for the maps, so they are the better ones for either run.
    return replace(other.with_multipliers_of(solution), details={}, warnings=())


def _analytical_cannot_win(problem: Problem, solution: Solution) -> bool:
    """A quick test: the Lagrangian of the analytical run at the solution's time multiplier."""
    from coastpoint.solvers.analytical.search import profile_at_multiplier

    route, multiplier = problem.route, solution.time_multiplier
    trajectory, speed_bounds = solution.trajectory(route), problem.speed_bounds(problem.mesh)
    if multiplier is None or speed_bounds is None or not is_feasible(trajectory):
        return False
    profile = profile_at_multiplier(route, speed_bounds, multiplier)
    run = score_profile(route, speed_bounds.mesh, profile)
    threshold = trajectory.energy + SAFE_LEAD * abs(trajectory.energy)
    return run.energy + multiplier * (run.time - problem.deadline) > threshold


def has_fallen_back(solution: Solution) -> bool:
    return any(isinstance(warning, FallbackWarning) for warning in solution.warnings)


def improves(new: Trajectory, old: Trajectory) -> bool:
    """Whether the new run is feasible, and the old one is infeasible or takes more energy."""
    if new.energy >= old.energy - MIN_SAVING * abs(old.energy) and is_feasible(old):
        return False
    return is_feasible(new)


def is_feasible(trajectory: Trajectory) -> bool:
    return not (trajectory.violations or trajectory.missed_windows)
