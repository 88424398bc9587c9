"""Other runs to try where the cost is not convex, and the solver's optimum may be a local one."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from coastpoint.domain.errors import InfeasibleError
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring import Score, score_profile
from coastpoint.solvers.by_stretch import solve_by_stretch

# Given far more time, a mapped train is also tried at these multiples of the minimum.
SHORTER_TIMES = (1.5, 2.5, 4.0, 8.0)
# A run takes another's place only if it saves this share of the energy.
LEAST_GAIN = 1e-4


def best_candidate(
    problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]
) -> Solution:
    score = score_profile(problem.route, solution.mesh, solution.squares)
    for other in _candidates(problem, solution, solve):
        its_score = score_profile(problem.route, other.mesh, other.squares)
        if improves(its_score, score):
            solution, score = other, its_score
    return solution


def improves(new: Score, old: Score) -> bool:
    """Whether a run keeps every limit and window, and the old one does not or takes more."""
    if new.energy >= old.energy - LEAST_GAIN * abs(old.energy) and _is_kept(old):
        return False
    return _is_kept(new)


def _is_kept(score: Score) -> bool:
    return not (score.checked[0] or score.misses)


def _candidates(
    problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]
) -> Iterator[Solution]:
    from coastpoint.solvers.analytical import solve as by_rule

    if (timing := problem.route.timing) is None:
        # A map that is poor at low speed can leave a local optimum down there.
        shorter = (problem.minimum_time * times for times in SHORTER_TIMES)
        yield from (solve(problem.allowed(t)) for t in shorter if 1.2 * t < problem.deadline)
    try:
        plain = solve_by_stretch(problem, timing, by_rule) if timing else by_rule(problem)
    except InfeasibleError:
        return
    # The solver's price of time knows the maps, and so is the better one for either run.
    yield replace(plain, time_price=solution.time_price, details={}, warnings=())
