"""The default method: an interior-point solver that exploits the problem's chain structure."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.refinement import MAX_ROUNDS, finer_corridor
from coastpoint.solvers.fast.interior_point import Settings, minimise
from coastpoint.solvers.fast.newton import PRICE
from coastpoint.solvers.fast.rows import Model
from coastpoint.solvers.fast.start import start_cold, start_on_time, start_warm
from coastpoint.solvers.fast.workspace import Workspace, workspace_for

# Far enough to see where the mesh needs refining, and near enough to go on from.
ROUGH = Settings(last_barrier=2e-4, tolerance=np.inf, max_iterations=40)
BOLD = Settings()
CAUTIOUS = Settings(least_centring=0.2, tolerance=2e-5, cautious=True, max_iterations=600)
# Of two runs of equal energy, this price on a second (J/kg) picks the faster.
HASTE = 1e-5


def solve(problem: Problem) -> Solution:
    corridor = problem.corridor(problem.mesh)
    if corridor is None:
        return Solution(problem.mesh, problem.flat_out)
    coarse, solution = _Attempt(problem, corridor).started(start_cold), None
    if coarse.iterate(ROUGH) and (finer := finer_corridor(problem, coarse.solution())):
        solution = _finish(_Attempt(problem, finer).continued(coarse))
    solution = solution or _finish(coarse)
    if solution is None:
        return _second_best(problem)
    for _ in range(MAX_ROUNDS):
        finer = finer_corridor(problem, solution)
        better = None if finer is None else _finish(_Attempt(problem, finer).started(start_cold))
        if better is None:
            break
        solution = better
    return solution


def _finish(attempt: "_Attempt") -> Solution | None:
    if attempt.iterate(BOLD):
        return attempt.solution()
    for start in (start_on_time, start_cold):
        attempt = _Attempt(attempt.problem, attempt.corridor).started(start)
        if attempt.iterate(CAUTIOUS):
            return attempt.solution()
    return None


def _second_best(problem: Problem) -> Solution:
    from coastpoint.solvers import analytical

    note = (
        "The fast solver did not converge, so this is the analytical method's run: it keeps the "
        "time and every limit, but may not be the least energy."
    )
    return replace(analytical.solve(problem), warnings=(note,))


class _Attempt:
    """An iterate on one mesh."""

    def __init__(self, problem: Problem, corridor: Corridor) -> None:
        self.problem, self.corridor = problem, corridor
        vehicle, mesh, pinned = problem.route.vehicle, corridor.mesh, corridor.pinned
        self.model = Model(
            vehicle=vehicle,
            mesh=mesh,
            inverse_top=1 / np.where(pinned, np.inf, np.maximum(mesh.ceiling, corridor.fastest)),
            pinned=pinned,
            deadline=problem.deadline,
            standing_cost=vehicle.auxiliary_power + HASTE,
        )
        self.work = workspace_for(self.model)

    def started(self, start: Callable[[Model, Corridor, Workspace], None]) -> Self:
        start(self.model, self.corridor, self.work)
        return self

    def continued(self, coarse: "_Attempt") -> Self:
        nodes, point = coarse.model.mesh.nodes, coarse.work.point
        start_warm(self.model, self.corridor, self.work.point, nodes, point)
        return self

    def iterate(self, settings: Settings) -> bool:
        return minimise(self.model, settings, self.work) >= 0

    def solution(self) -> Solution:
        point = self.work.point
        price = float(point.time[PRICE] + HASTE) * self.problem.route.scenario.train.inertial_mass
        return Solution(self.model.mesh, point.squares.copy(), price)
