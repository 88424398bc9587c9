"""The optimum on a mesh far finer than the default."""

from coastpoint.api.runs import checked_run
from coastpoint.simulator.problem import problem_of
from coastpoint.solvers import fast


def fine_run(scenario):
    """Cells of 2 m at most, and at least 2,000 of them."""
    length = abs(scenario.stops[-1].position - scenario.stops[0].position)
    problem = problem_of(scenario, max_cell=min(2.0, length / 2000))
    return checked_run(problem, "fast", fast.solve(problem))
