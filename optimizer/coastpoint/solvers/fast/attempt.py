"""Running the interior-point method on one mesh."""

from collections.abc import Callable
from typing import Self

import numpy as np

from coastpoint.simulator.cost_tables import cost_tables
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.solvers.fast.clocks import clock_of
from coastpoint.solvers.fast.interior_point import Settings, minimise
from coastpoint.solvers.fast.model import Model, Prices
from coastpoint.solvers.fast.start import Outset, start_cold, start_on_time, start_warm
from coastpoint.solvers.fast.workspace import Workspace, workspace_for

# Far enough to see where the mesh needs refining, and near enough to go on from.
ROUGH = Settings(last_barrier=2e-4, tolerance=np.inf, max_iterations=40)
BOLD = Settings()
CAUTIOUS = Settings(least_centring=0.2, tolerance=2e-5, cautious=True, max_iterations=600)
# Of two runs of equal energy, this price on a second (J/kg) picks the faster.
HASTE = 1e-5


class Attempt:
    """An iterate."""

    def __init__(self, problem: Problem, corridor: Corridor, prices: Prices) -> None:
        self.problem, self.corridor = problem, corridor
        vehicle, mesh, pinned = problem.route.vehicle, corridor.mesh, corridor.pinned
        self.clock, timing = clock_of(problem, corridor), problem.route.timing
        floor = np.zeros(len(pinned)) if corridor.floor is None else corridor.floor
        top = np.maximum(mesh.ceiling, corridor.fastest)
        self.model = Model(
            vehicle=vehicle,
            mesh=mesh,
            floor=floor,
            inverse_top=1 / np.where(pinned, np.inf, top - floor),
            pinned=pinned,
            deadline=problem.deadline,
            # On a journey the auxiliaries run at stops too, so its clock counts them.
            standing_cost=HASTE + (0.0 if timing else vehicle.auxiliary_power),
            tables=cost_tables(problem.route),
            prices=prices,
        )
        self.work = workspace_for(self.model, self.clock)

    def started(self, start: Callable[[Outset, Workspace], None] = start_cold) -> Self:
        start(Outset(self.model, self.clock, self.corridor, self.problem.route.timing), self.work)
        return self

    def continued(self, coarse: "Attempt") -> Self:
        nodes, point = coarse.model.mesh.nodes, coarse.work.point
        start_warm(self.model, self.corridor, self.work.point, nodes, point)
        return self

    def rough(self) -> Solution | None:
        return self._iterated(ROUGH)

    def finished(self) -> Solution | None:
        """The optimum, if need be from a fresh start with shorter steps; None if all fail."""
        solution = self._iterated(BOLD)
        for start in (start_on_time, start_cold):
            if solution is None:
                fresh = Attempt(self.problem, self.corridor, self.model.prices)
                solution = fresh.started(start)._iterated(CAUTIOUS)
        return solution

    def _iterated(self, settings: Settings) -> Solution | None:
        if minimise(self.model, self.clock, settings, self.work) < 0:
            return None
        route = self.problem.route
        prices = (
            self.work.rows.time_price - route.vehicle.auxiliary_power
        ) * route.scenario.train.inertial_mass
        squares = self.work.point.squares.copy()
        return Solution(self.model.mesh, squares, max(float(prices[-1]), 0.0), cell_prices=prices)
