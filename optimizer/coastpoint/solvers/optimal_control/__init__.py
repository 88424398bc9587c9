"""The "pyomo" method: the run as a nonlinear program, for a general solver."""

from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.refinement import MAX_ROUNDS, finer_corridor
from coastpoint.solvers.optimal_control.backend import Backend
from coastpoint.solvers.optimal_control.model import build_model, solve_model
from coastpoint.solvers.optimal_control.start import carried_over, slowed_flat_out


def solve(problem: Problem, solver: str | None = None) -> Solution:
    backend = Backend(solver)
    corridor = problem.corridor(problem.mesh)
    if corridor is None:
        return Solution(problem.mesh, problem.flat_out)
    start = slowed_flat_out(corridor, problem.deadline)
    solution = solve_model(build_model(problem, corridor, start), backend)
    for _ in range(MAX_ROUNDS):
        if (corridor := finer_corridor(problem, solution)) is None:
            break
        start = carried_over(corridor, solution)
        solution = solve_model(build_model(problem, corridor, start), backend)
    return solution
