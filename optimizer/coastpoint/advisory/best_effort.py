"""The optimum for the rest of the way, or failing that the next best run."""

from contextlib import suppress
from dataclasses import replace

from coastpoint.advisory.remainder import delayed, without_waiting
from coastpoint.api.runs import checked_run
from coastpoint.domain.errors import InfeasibleError, SolverError
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.run import Run
from coastpoint.solvers import fast

# A battery that cannot keep the time is tried with these shares of it more.
MORE_TIME = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def best_run(problem: Problem, started: float) -> Run:
    try:
        return _solved(problem, started)
    except InfeasibleError:
        for share in MORE_TIME:
            with suppress(InfeasibleError):
                run = _solved(delayed(problem, share * problem.deadline), started)
                note = "The battery would not last at the pace needed, so the train runs late."
                return replace(run, warnings=(note, *run.warnings))
        raise


def _solved(problem: Problem, started: float) -> Run:
    """In a cab there must be an answer, if need be the fastest run."""
    for attempt in (problem, without_waiting(problem)):
        with suppress(SolverError):
            return checked_run(attempt, "fast", fast.solve(attempt, steady=True), started)
    note = "No better run was found, so this is the fastest."
    fastest = Solution(problem.mesh, problem.flat_out, warnings=(note,))
    return checked_run(problem, "fast", fastest, started)
