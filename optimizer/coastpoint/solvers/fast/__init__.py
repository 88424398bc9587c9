"""The default method: an interior-point solver that exploits the problem's chain structure."""

from dataclasses import replace
from functools import partial

from coastpoint.compiled import Flags
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.refinement import MAX_ROUNDS, finer_corridor
from coastpoint.solvers.fast.attempt import Attempt
from coastpoint.solvers.fast.charge import within_charge
from coastpoint.solvers.fast.prices import Outlook, prices_on
from coastpoint.solvers.pulses import with_pulses


def solve(problem: Problem, steady: bool = False) -> Solution:
    """`steady` holds cruising speeds even where pulses of traction would take less energy."""
    corridor = problem.corridor(problem.mesh)
    if corridor is None:
        return Solution(problem.mesh, problem.flat_out)
    priced = partial(_solve_priced, problem, corridor, steady)
    return within_charge(problem, priced) if problem.route.powertrain.pack else priced(Outlook())


def _solve_priced(problem: Problem, corridor: Corridor, steady: bool, outlook: Outlook) -> Solution:
    def attempt(on: Corridor, gliding: Flags | None = None) -> Attempt:
        return Attempt(problem, on, prices_on(problem.route, on.mesh, outlook, gliding))

    coarse, solution = attempt(corridor).started(), None
    if (rough := coarse.rough()) and (finer := finer_corridor(problem, rough)):
        solution = attempt(finer).continued(coarse).finished()
    solution = solution or coarse.finished()
    if solution is None:
        return _second_best(problem)
    for _ in range(MAX_ROUNDS):
        finer = finer_corridor(problem, solution)
        if finer is None or (better := attempt(finer).started().finished()) is None:
            break
        solution = better
    if steady:
        return solution
    return with_pulses(problem, solution, lambda on, cells: attempt(on, cells).started().finished())


def _second_best(problem: Problem) -> Solution:
    from coastpoint.solvers import analytical

    note = (
        "The fast solver did not converge, so this is the analytical method's run: it keeps the "
        "time and every limit, but may not be the least energy."
    )
    return replace(analytical.solve(problem), warnings=(note,))
