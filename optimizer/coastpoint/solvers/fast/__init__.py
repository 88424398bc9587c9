"""The default method: a primal-dual interior-point solver whose iterations take linear time.

The optimal control problem is transcribed to a nonlinear program in the squared speeds at the
nodes of a mesh. Each constraint on speed, force or energy involves one cell, so the KKT system
reduces to a tridiagonal one, plus the constraints on time.

The iteration follows Nocedal and Wright, chapters 14 and 19, with Mehrotra's predictor and
second-order corrector. It differs from them in five ways:

- the centring parameter is fixed;
- the barrier parameter falls no faster than the infeasibility;
- the cells' slacks and multipliers are clipped one by one, and do not limit the step length;
- each cell has its own weight on the corrector;
- negative curvature is dropped term by term, and there is no merit function or filter.

If that fails, it restarts without the predictor and with backtracking.

Each module imports only from those after it:

- `marginal_energy`, `part_load`, `state_of_charge` and `candidates`: further solves, if efficiency
  is not constant;
- `mesh_solver`: one solve on one mesh, with its restarts;
- `cost_adjustments` and `starting_point`: its objective and its first iterate;
- `interior_point`: the iteration;
- `kkt`: the Newton system and its solution;
- `nlp`: the constraints of a cell, with their derivatives;
- `lanes`: arithmetic on eight cells at a time.

References
----------
Mehrotra, S. (1992). On the implementation of a primal-dual interior point method. SIAM Journal on
Optimization 2(4), 575–601. https://doi.org/10.1137/0802028

Nocedal, J. and Wright, S. J. (2006). Numerical Optimization, 2nd edition. Springer.
https://doi.org/10.1007/978-0-387-40065-5
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.errors import SolverError
from coastpoint.simulator.problem import FallbackWarning, Problem, Solution, SpeedBounds
from coastpoint.solvers.cost_tables import BRAKE_SIDE, cost_tables
from coastpoint.solvers.fast.candidates import best_with_analytical, improves, shorter_times
from coastpoint.solvers.fast.cost_adjustments import CostAdjustments
from coastpoint.solvers.fast.marginal_energy import central_difference
from coastpoint.solvers.fast.mesh_solver import MeshSolver
from coastpoint.solvers.fast.part_load import penalty_share, reduce_part_load
from coastpoint.solvers.fast.starting_point import StartRule, cold_start, start_near
from coastpoint.solvers.fast.state_of_charge import solve_within_soc_bounds
from coastpoint.solvers.mesh_errors import efficiency_errors
from coastpoint.solvers.pulses import with_pulses
from coastpoint.solvers.refinement import MAX_ROUNDS, bounds_on, finer_nodes

# A refinement that adds fewer nodes than this is left to the solve that places the pulses.
MAX_GROWTH_WITH_PULSES = 1.3


def solve(problem: Problem, steady: bool = False) -> Solution:
    """`steady` holds cruising speeds even where pulses of traction would take less energy."""
    route = problem.route
    solution, may_be_local = _local_optimum(problem, steady)
    if solution.speed_squared is problem.flat_out or route.powertrain.is_piecewise_linear:
        return solution
    for time in shorter_times(problem):
        other, may_be_local = _local_optimum(problem.with_running_time(time), steady)[0], True
        if improves(other.trajectory(route), solution.trajectory(route)):
            solution = other
    if may_be_local:
        solution = best_with_analytical(problem, solution)
    if solution.time_multiplier and cost_tables(route).has_part_load.any():
        solve_again = partial(solve, steady=steady)
        marginal = partial(central_difference, problem, solve_again, solution.time_multiplier)
        return replace(solution, marginal_energy=marginal)
    return solution


def _local_optimum(problem: Problem, steady: bool) -> tuple[Solution, bool]:
    """Also whether part load or a store took further solves, so that better runs may exist."""
    speed_bounds, powertrain = problem.speed_bounds(problem.mesh), problem.route.powertrain
    if speed_bounds is None:
        return Solution(problem.mesh, problem.flat_out), False
    solve_with = partial(_solve_and_refine, problem, speed_bounds, steady)
    if store := powertrain.store:
        solution, adjustments, may_be_local = solve_within_soc_bounds(problem, store, solve_with)
    else:
        solution, adjustments, may_be_local = (
            solve_with(CostAdjustments()),
            CostAdjustments(),
            False,
        )
    if powertrain.is_piecewise_linear:
        return solution, False
    if share := penalty_share(solution.trajectory(problem.route)):
        return reduce_part_load(problem, solution, adjustments, solve_with, share), True
    return solution, may_be_local


def _solve_and_refine(
    problem: Problem, speed_bounds: SpeedBounds, steady: bool, adjustments: CostAdjustments
) -> Solution:
    """Solve approximately, refine the mesh where needed, and finish from a warm start."""
    solver_on = partial(MeshSolver, problem, adjustments)
    coarse = solver_on(speed_bounds)
    rough = coarse.solve_approximately()
    if rough and (finer := bounds_on(problem, _finer_nodes(problem, rough, is_first=True))):
        start: StartRule = coarse.warm_start()
        del coarse  # The finer workspace can then take its place, in memory and in the caches.
        solution = solver_on(finer, start=start).solve() or solver_on(speed_bounds).solve()
    else:
        # A converged iterate is too close to the boundary for a warm start.
        solution, start = coarse.solve(), cold_start
        del coarse
    if solution is None:
        return _analytical_fallback(problem)
    for rounds_left in range(MAX_ROUNDS, -1, -1):
        nodes = _finer_nodes(problem, solution, is_first=False) if rounds_left else None
        if nodes is None or len(nodes) < MAX_GROWTH_WITH_PULSES * len(solution.mesh.nodes):
            solve_pulsed = partial(_solve_near, solver_on, solution)
            pulsed = with_pulses(problem, solution, solve_pulsed, steady, nodes)
            if pulsed is not solution:
                return pulsed
        finer = bounds_on(problem, nodes)
        if finer is None or (refined := solver_on(finer, start=start).solve()) is None:
            break
        solution = refined
    return solution


def _solve_near(
    solver_on: Callable[..., MeshSolver], solution: Solution, bounds: SpeedBounds, coasting: Flags
) -> Solution | None:
    return solver_on(bounds, coasting, start_near(solution)).solve()


def _finer_nodes(problem: Problem, solution: Solution, is_first: bool) -> Floats | None:
    """Errors from varying efficiency are slow to estimate, so only the first refinement has them.

    With part load in braking all have them, since the point where braking starts moves.
    """
    route, errors = problem.route, np.zeros(len(solution.mesh.length))
    if not route.powertrain.is_piecewise_linear and (
        is_first or cost_tables(route).has_part_load[BRAKE_SIDE]
    ):
        errors = efficiency_errors(route, solution, of_traction_switches=False)
    return finer_nodes(problem, solution, errors)


def _analytical_fallback(problem: Problem) -> Solution:
    from coastpoint.solvers.analytical import search

    if problem.route.timing is not None:
        raise SolverError("The fast solver did not converge; the pyomo method may.")
    warning = FallbackWarning(
        "The fast solver did not converge, so this is the analytical method's run: it keeps the "
        "time and every limit, but may not be the least energy."
    )
    return replace(search.solve(problem), warnings=(warning,))
