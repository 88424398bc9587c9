"""A proven lower bound on the energy of every on-time profile on a run's mesh.

With multipliers on time, the Lagrangian is a sum over cells that share only the speed at each node.
`sweep` bounds its minimum, however far from convex it is. By weak duality that bounds the energy,
for any multipliers. Each round drops the speeds that cannot beat the run, and refines the others.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from coastpoint.compiled import Floats
from coastpoint.domain.drivetrain import Efficiency, EfficiencyMap
from coastpoint.domain.errors import SolverError
from coastpoint.energy.maps import efficiency_at
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers import fast
from coastpoint.solvers.certificate.cell_bounds import CellCosts
from coastpoint.solvers.certificate.curve_bounds import EfficiencyTable, unrounded
from coastpoint.solvers.certificate.grid import finer_grid, first_grid
from coastpoint.solvers.certificate.sweep import bounds_through
from coastpoint.solvers.certificate.time_limits import TimeLimits, time_limits_of

# The rounds end at this gap, as a share of the energy, or when two close under this share of it.
TARGET_GAP, MIN_PROGRESS = 1e-5, 0.02
FIRST_ROUNDS, LATER_ROUNDS = 4, 7
# Above this gap after the first rounds, the multipliers are searched, within these factors.
SEARCH_GAP, MULTIPLIER_FACTORS, MULTIPLIER_TRIALS = 1e-3, (0.75, 1.35), 8
# Speeds are dropped where their bound is this share above the run, which is far beyond rounding.
CUTOFF = 1e-4
MIN_ENERGY = 1e-3  # J/kg; the scale of those shares if the net energy is less.
FORCE_MARGIN = 1e-9  # m/s², for rounding.
# Where only the flat-out run is on time, the multiplier is unbounded. It then starts at this
# multiple of the run's mean power, and grows by this factor in each round.
FIRST_MULTIPLIER, MULTIPLIER_GROWTH = 3.0, 3.0


@dataclass(frozen=True)
class LowerBound:
    """The `energy` (J) that every run on the mesh needs, or the `reason` why no bound is known."""

    energy: float | None = None
    reason: str | None = None


def certify(problem: Problem, run: Trajectory) -> LowerBound:
    """Bound the energy of every profile on the mesh of a checked `run` that keeps the limits."""
    powertrain = run.route.powertrain
    if powertrain.on_board or powertrain.train.power_chain:
        part = powertrain.on_board.name if powertrain.on_board else "power chain"
        return LowerBound(reason=f"The proof does not cover a train with a {part}.")
    guide = Solution(run.mesh, run.speeds**2)
    # The fast method only suggests multipliers and a first grid. The proof holds for any.
    with suppress(SolverError):
        guide = fast.solve(problem)
    return LowerBound(least_energy(run, time_limits_of(run, problem.deadline), guide))


def least_energy(run: Trajectory, limits: TimeLimits, guide: Solution) -> float:
    """The bound (J), from the time multipliers of the `guide`."""
    dual = _Dual(run, limits, guide)
    multipliers, growth = _time_multipliers(run, limits, guide, dual.costs.auxiliary_power)
    multipliers = dual.refine(multipliers, growth, FIRST_ROUNDS)
    if growth == 1 and dual.gap > SEARCH_GAP * dual.scale:
        multipliers = dual.best_multipliers(multipliers)
    dual.refine(multipliers, growth, LATER_ROUNDS)
    return dual.best * run.route.scenario.train.inertial_mass


class _Dual:
    """The dual function on a grid that grows finer, and its `best` value so far (J/kg)."""

    def __init__(self, run: Trajectory, limits: TimeLimits, guide: Solution) -> None:
        vehicle, inertia = run.route.vehicle, run.route.scenario.train.inertial_mass
        self.vehicle = vehicle._replace(
            traction=unrounded(vehicle.traction),
            electric=unrounded(vehicle.electric),
            friction=unrounded(vehicle.friction),
        )
        self.mesh, self.limits, self.costs = run.mesh, limits, _costs_of(run, limits)
        self.grid, self.best = first_grid(run, guide), -math.inf
        self.energy = run.energy / inertia
        self.scale = max(abs(self.energy), MIN_ENERGY)
        self.cutoff = self.energy + CUTOFF * self.scale

    @property
    def gap(self) -> float:
        return self.energy - self.best

    def value(self, multipliers: Floats) -> float:
        limits, costs = self.limits, self.costs
        cell_multipliers = np.repeat(multipliers, np.diff(limits.nodes))
        self.bounds = bounds_through(self.vehicle, self.mesh, costs, cell_multipliers, self.grid)
        self.bounds += limits.least_cost(multipliers, costs.auxiliary_power)
        # Every profile passes each node, so each node's least bound holds for them all.
        self.by_node = np.minimum.reduceat(self.bounds, self.grid.first[:-1])
        value = min(float(self.by_node.max()), self.cutoff)
        self.best = max(self.best, value)
        return value

    def refine(self, multipliers: Floats, growth: float, rounds: int) -> Floats:
        """Returns the multipliers, which grow by the factor `growth` in each round."""
        gaps = [math.inf, math.inf]
        for _ in range(rounds):
            if not TARGET_GAP * self.scale < self.gap <= (1 - MIN_PROGRESS) * gaps[-2]:
                break
            if self.best > -math.inf:
                gaps.append(self.gap)
                self.grid = finer_grid(self.grid, self.bounds, self.by_node, self.cutoff, self.gap)
            multipliers = multipliers * growth
            self.value(multipliers)
        return multipliers

    def best_multipliers(self, multipliers: Floats) -> Floats:
        """The best multiple. A local optimum's own need not be best for other runs."""
        idle, before = self.costs.auxiliary_power, self.best
        found = minimize_scalar(
            lambda factor: -self.value(factor * (multipliers + idle) - idle),
            bounds=MULTIPLIER_FACTORS,
            method="bounded",
            options={"maxiter": MULTIPLIER_TRIALS},
        )
        return found.x * (multipliers + idle) - idle if self.best > before else multipliers


def _time_multipliers(
    run: Trajectory, limits: TimeLimits, guide: Solution, auxiliary_power: float
) -> tuple[Floats, float]:
    """The time multiplier of each section (W/kg), and its growth in each round."""
    if guide.time_multiplier is None:
        work = float(np.abs(run.states.force) @ run.mesh.length)
        return np.full(len(limits.nodes) - 1, FIRST_MULTIPLIER * work / run.time), MULTIPLIER_GROWTH
    ends = run.mesh.nodes[limits.nodes]
    cells = guide.mesh.nodes.searchsorted((ends[:-1] + ends[1:]) / 2) - 1
    multipliers = guide.time_multipliers[cells] / run.route.scenario.train.inertial_mass
    # If a second earned more than the auxiliaries cost, the least cost would be to crawl.
    return np.maximum(multipliers, -auxiliary_power), 1.0


def _costs_of(run: Trajectory, limits: TimeLimits) -> CellCosts:
    """Where the run uses the check's tolerance on a force, every profile may."""
    powertrain, mesh, states = run.route.powertrain, run.mesh, run.states
    train, inertia = powertrain.train, powertrain.train.inertial_mass
    excesses = (
        states.force - states.max_traction,
        -states.force - states.max_brake,
        states.acceleration - mesh.acceleration,
        -states.acceleration - mesh.deceleration,
    )
    return CellCosts(
        traction=_table_of(train.traction_efficiency, inertia, drawing=True),
        regeneration=_table_of(train.regeneration_efficiency, inertia, drawing=False),
        receptivity=float(train.receptivity),
        auxiliary_power=powertrain.auxiliary_power / inertia,
        regenerates=powertrain.regenerates(mesh.source),
        margin=np.max(excesses, axis=0, initial=0.0) + FORCE_MARGIN,
        longest_time=float(limits.latest[-1]),
    )


def _table_of(efficiency: Efficiency, inertia: float, drawing: bool) -> EfficiencyTable:
    loads, speeds = np.zeros(1), np.zeros(1)
    if isinstance(efficiency, EfficiencyMap):
        loads, speeds = np.array(efficiency.loads, float), np.array(efficiency.speeds, float)
    values = efficiency_at(efficiency, loads[:, np.newaxis], speeds, drawing)
    return EfficiencyTable(loads / inertia, speeds, np.array(values, float, ndmin=2))
