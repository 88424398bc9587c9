"""Solving on one mesh: the interior-point method, and its restarts if it does not converge."""

from functools import partial

import numpy as np

from coastpoint.compiled import Flags
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.time_windows import LEAST_WINDOW
from coastpoint.solvers.cost_tables import cost_tables
from coastpoint.solvers.fast.cost_adjustments import CostAdjustments, cost_model
from coastpoint.solvers.fast.interior_point import InteriorPointOptions, minimise
from coastpoint.solvers.fast.kkt.initialisation import ALREADY_INITIALISED
from coastpoint.solvers.fast.kkt.time_constraints import time_constraints_of
from coastpoint.solvers.fast.kkt.workspace import SPEED_SQUARED, TIME_COST
from coastpoint.solvers.fast.nlp.cells import FIRST_ENERGY
from coastpoint.solvers.fast.starting_point import StartRule, WarmStart, cold_start, on_time_start

# Accurate enough to show where the mesh needs refining, and still central enough for a warm start.
APPROXIMATE = InteriorPointOptions(final_barrier=2e-4, tolerance=0.02, max_iterations=40)
STANDARD = InteriorPointOptions()
SAFEGUARDED = InteriorPointOptions(tolerance=2e-5, safeguarded=True, max_iterations=600)
# The barrier leaves a small force in coasting cells, which a map can make expensive. So the final
# barrier parameter is divided by the square of the tables' `no_load_ratio`, up to this ratio.
MAX_NO_LOAD_RATIO = 6.0
# With pulses, the penalty on traction in the coasting cells limits that force instead.
PULSED_FINAL_BARRIER = 2.5e-7
# A solve that fails with a larger barrier parameter has stalled far from the optimum.
CYCLING_BARRIER = 1e-5
CYCLING_SAMPLES, ITERATIONS_PER_SAMPLE = 16, 7
# Cycling iterates count as converged if their energies differ by less than this share.
CYCLING_TOLERANCE = 1e-3


class MeshSolver:
    """Holds the iterate on one mesh. Traction is penalised in the cells flagged as `coasting`."""

    def __init__(
        self,
        problem: Problem,
        adjustments: CostAdjustments,
        speed_bounds: SpeedBounds,
        coasting: Flags | None = None,
        start: StartRule = cold_start,
    ) -> None:
        self._problem, self._mesh = problem, speed_bounds.mesh
        self._has_pulses = coasting is not None
        self._restart = partial(MeshSolver, problem, adjustments, speed_bounds, coasting)
        self._cost = cost_model(problem.route, self._mesh, adjustments, coasting)
        self._time = time_constraints_of(problem, speed_bounds)
        count = FIRST_ENERGY + self._cost.size
        self._workspace, self._initialisation = start(problem, speed_bounds, self._time, count)

    def warm_start(self) -> WarmStart:
        return WarmStart(self._workspace, self._mesh.nodes)

    def solve_approximately(self) -> Solution | None:
        return self._iterate(APPROXIMATE)

    def solve(self) -> Solution | None:
        """The optimum, if necessary from a restart with safeguarded steps. None if all fail."""
        route, options, failed = self._problem.route, STANDARD, []
        if self._has_pulses:
            options = options._replace(final_barrier=PULSED_FINAL_BARRIER)
        elif not route.has_uniform_efficiencies:
            ratio = min(max(cost_tables(route).no_load_ratio, 1.0), MAX_NO_LOAD_RATIO)
            options = options._replace(final_barrier=options.final_barrier / ratio**2)
        if solution := self._iterate(options):
            return solution
        for start in (on_time_start, cold_start):
            failed.append(self._restart(start))
            if solution := failed[-1]._iterate(SAFEGUARDED):
                return solution
        samples = (each for solver in failed for each in solver._cycling_iterates())
        feasible = filter(self._is_feasible, samples)
        return min(feasible, key=lambda each: each.trajectory(route).energy, default=None)

    def _cycling_iterates(self) -> list[Solution]:
        """With a non-convex cost, the iterates can cycle around an optimum. If so, some of them."""
        slack, multiplier = self._workspace.time[:2]
        if not 0 < (slack * multiplier).mean() / self._time.weight < CYCLING_BARRIER:
            return []
        samples = []
        for _ in range(CYCLING_SAMPLES):
            self._iterate(SAFEGUARDED._replace(max_iterations=ITERATIONS_PER_SAMPLE))
            samples.append(self._solution())
        if not all(np.isfinite(each.speed_squared).all() for each in samples):
            return []
        energies = [each.trajectory(self._problem.route).energy for each in samples]
        return samples if np.ptp(energies) <= CYCLING_TOLERANCE * abs(energies[-1]) else []

    def _is_feasible(self, solution: Solution) -> bool:
        """Apart from the bounds on the state of charge, which the caller handles."""
        trajectory = solution.trajectory(self._problem.route)
        violated = any(violation.limit != "battery" for violation in trajectory.violations)
        on_time = trajectory.time <= self._problem.deadline + LEAST_WINDOW
        return on_time and not (violated or trajectory.missed_windows)

    def _iterate(self, options: InteriorPointOptions) -> Solution | None:
        """Continue from the present iterate. None if that does not converge."""
        start, self._initialisation = self._initialisation, ALREADY_INITIALISED
        vehicle = self._problem.route.vehicle
        iterations = minimise(vehicle, self._cost, self._time, self._workspace, start, options)
        return None if iterations < 0 else self._solution()

    def _solution(self) -> Solution:
        route, mesh, arrays = self._problem.route, self._mesh, self._workspace.arrays
        marginal = arrays[TIME_COST, : len(mesh.length)] - route.vehicle.auxiliary_power
        marginal *= route.scenario.train.inertial_mass
        speed_squared = arrays[SPEED_SQUARED, : len(mesh.nodes)].copy()
        return Solution(
            mesh, speed_squared, max(float(marginal[-1]), 0.0), cell_multipliers=marginal
        )
