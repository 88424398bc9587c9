"""The default method: an interior-point solver that exploits the problem's chain structure."""

import numpy as np

from coastpoint.domain.errors import SolverError
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.refinement import MAX_ROUNDS, finer_corridor
from coastpoint.solvers.fast.interior_point import Settings, minimise
from coastpoint.solvers.fast.newton import PRICE
from coastpoint.solvers.fast.rows import Model
from coastpoint.solvers.fast.start import start_cold, start_warm
from coastpoint.solvers.fast.workspace import Workspace, workspace_for

# Far enough to see where the mesh needs refining, and near enough to go on from.
ROUGH = Settings(last_barrier=2e-4, tolerance=np.inf, max_iterations=40)
BOLD = Settings()
CAUTIOUS = Settings(least_centring=0.2, corrected=False, max_iterations=500)
# The share of a force over which the cautious attempt rounds the corners of the force limits.
CAUTIOUS_ROUNDING = 0.02
# Of two runs of equal energy, this price on a second (J/kg) picks the faster.
HASTE = 1e-5


def solve(problem: Problem) -> Solution:
    corridor = problem.corridor(problem.mesh)
    if corridor is None:
        return Solution(problem.mesh, problem.flat_out)
    attempt = _Attempt(problem, corridor)
    if attempt.iterate(ROUGH) and (finer := finer_corridor(problem, attempt.solution())):
        attempt = _Attempt(problem, finer, warm_from=attempt)
    solution = _finish(attempt)
    for _ in range(MAX_ROUNDS):
        if (finer := finer_corridor(problem, solution)) is None:
            break
        solution = _finish(_Attempt(problem, finer))
    return solution


def _finish(attempt: "_Attempt") -> Solution:
    if not attempt.iterate(BOLD):
        attempt = _Attempt(attempt.problem, attempt.corridor, rounding=CAUTIOUS_ROUNDING)
        if not attempt.iterate(CAUTIOUS):
            raise SolverError("The fast solver did not converge.")
    return attempt.solution()


class _Attempt:
    """An iterate on one mesh."""

    def __init__(
        self,
        problem: Problem,
        corridor: Corridor,
        warm_from: "_Attempt | None" = None,
        rounding: float = 0.0,
    ) -> None:
        self.problem, self.corridor = problem, corridor
        vehicle, mesh, pinned = problem.route.vehicle, corridor.mesh, corridor.pinned
        self.model = Model(
            vehicle=vehicle,
            mesh=mesh,
            inverse_top=1 / np.where(pinned, np.inf, np.maximum(mesh.ceiling, corridor.fastest)),
            pinned=pinned,
            deadline=problem.deadline,
            standing_cost=vehicle.auxiliary_power + HASTE,
            rounding=rounding,
        )
        self.work: Workspace = workspace_for(self.model)
        if warm_from is None:
            start_cold(self.model, corridor, self.work)
        else:
            nodes, point = warm_from.model.mesh.nodes, warm_from.work.point
            start_warm(self.model, corridor, self.work.point, nodes, point)

    def iterate(self, settings: Settings) -> bool:
        return minimise(self.model, settings, self.work) >= 0

    def solution(self) -> Solution:
        point = self.work.point
        price = float(point.time[PRICE] + HASTE) * self.problem.route.scenario.train.inertial_mass
        return Solution(self.model.mesh, point.squares.copy(), price)
