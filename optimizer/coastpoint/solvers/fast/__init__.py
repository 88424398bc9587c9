"""The default method: an interior-point solver that exploits the problem's chain structure."""

from dataclasses import replace
from functools import partial

import numpy as np

from coastpoint.compiled import Flags
from coastpoint.energy.supply import BATTERY
from coastpoint.simulator.problem import Corridor, Problem, Solution
from coastpoint.simulator.refinement import MAX_ROUNDS, finer_corridor
from coastpoint.solvers.fast.attempt import Attempt
from coastpoint.solvers.fast.charge import Premiums, within_charge, worth_of_charge
from coastpoint.solvers.fast.model import Prices
from coastpoint.solvers.pulses import with_pulses

# Traction in a gliding cell costs this many times its work, on top of its energy.
GLIDE_PRICE = 0.5
_NO_PRICES = Prices(*np.zeros((3, 0)))


def solve(problem: Problem, steady: bool = False) -> Solution:
    """`steady` holds cruising speeds even where pulses of traction would take less energy."""
    corridor = problem.corridor(problem.mesh)
    if corridor is None:
        return Solution(problem.mesh, problem.flat_out)
    priced = partial(_solve_priced, problem, corridor, steady)
    on_battery = problem.route.powertrain.pack and (problem.mesh.source == BATTERY).any()
    return within_charge(problem, priced) if on_battery else priced(())


def _solve_priced(
    problem: Problem, corridor: Corridor, steady: bool, premiums: Premiums
) -> Solution:
    def attempt(on: Corridor, gliding: Flags | None = None) -> Attempt:
        return Attempt(problem, on, _prices(problem, on, premiums, gliding))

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


def _prices(
    problem: Problem, corridor: Corridor, premiums: Premiums, gliding: Flags | None
) -> Prices:
    route, mesh = problem.route, corridor.mesh
    if route.has_constant_efficiencies:
        return _NO_PRICES
    worth = worth_of_charge(premiums, mesh.nodes[:-1] + mesh.length / 2)
    on_battery, pack = mesh.source == BATTERY, route.powertrain.pack
    charging = pack.charging_power / route.scenario.train.inertial_mass if pack else 0.0
    return Prices(
        worth=np.where(on_battery, worth, 1.0),
        # Where charge is dear, a second on battery costs more, and one under catenary brings some.
        standing=(worth - 1) * np.where(on_battery, route.vehicle.auxiliary_power, -charging),
        traction=np.zeros(len(worth)) if gliding is None else GLIDE_PRICE * gliding * worth,
    )


def _second_best(problem: Problem) -> Solution:
    from coastpoint.solvers import analytical

    note = (
        "The fast solver did not converge, so this is the analytical method's run: it keeps the "
        "time and every limit, but may not be the least energy."
    )
    return replace(analytical.solve(problem), warnings=(note,))
