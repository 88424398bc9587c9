"""Keeping an energy store's state of charge (SoC) within its bounds, by Lagrangian relaxation.

Stored energy normally has weight 1 in the objective. Its weight is raised before a place where the
store would run empty, and lowered before one where it would overflow. These weights are the
multipliers of the bounds. They are found one at a time, by solving again for each trial value.
"""

import math
from collections.abc import Callable

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.energy.powertrain import OFF_WIRE
from coastpoint.energy.sources.source import EnergyStore
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring.limits import CHARGE_TOLERANCE, true_spans
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.fast.cost_adjustments import (
    MAX_LOG_WEIGHT,
    MIN_LOG_WEIGHT,
    CostAdjustments,
    SocMultiplier,
    has_same_charging,
)

# Guesses of where the lower bound becomes active, from a violation's start (0) to its worst (1).
ACTIVE_FROM = (0.5, 0.9, 0.2, 0.7)
# The SoC aims at this distance from its bound. Anything from 0 to twice as much is accepted.
MARGIN = 1.5e-5
MAX_CHARGING_GUESSES = 2
MAX_SWEEPS, OVERFLOW_SWEEPS = 12, 3
# An overflow is ignored if it is less than this share of the energy drawn.
MIN_OVERFLOW = 1e-3
MIN_COMMON_LOG_WEIGHT, COMMON_WEIGHT_TRIALS = -5.0, 8

Multipliers = tuple[SocMultiplier, ...]
Solved = tuple[Solution, CostAdjustments]
Span = tuple[float, float]  # From one distance to another.


class _Relaxation:
    """Solves the problem for given multipliers, and remembers every solution."""

    def __init__(
        self, problem: Problem, store: EnergyStore, solve: Callable[[CostAdjustments], Solution]
    ) -> None:
        self._route, self._store, self._solve = problem.route, store, solve
        self._range = store.max_charge - store.min_charge
        # Where the store charges depends on the run. The flat-out run gives the first guess.
        self._previous = problem.flat_out_trajectory
        self._solved: list[Solved] = []
        self._by_multipliers: dict[Multipliers, Solution] = {}
        for _ in range(MAX_CHARGING_GUESSES):
            if has_same_charging(self._previous, found := self.trajectory(())):
                break
            self._previous = found
            self._by_multipliers.clear()

    def trajectory(self, multipliers: Multipliers) -> Trajectory:
        active = tuple(each for each in multipliers if each.log_weight)
        if active not in self._by_multipliers:
            adjustments = CostAdjustments(self._previous, active)
            solution = self._by_multipliers[active] = self._solve(adjustments)
            self._solved.append((solution, adjustments))
        return self._by_multipliers[active].trajectory(self._route)

    def reserve(self, trajectory: Trajectory) -> Floats:
        """The SoC above its lower bound, at each node."""
        return np.asarray(trajectory.flows.state_of_charge) - self._store.min_charge

    def is_full(self, trajectory: Trajectory) -> Flags:
        """Whether the store is full, at each node."""
        return self.reserve(trajectory) > self._range - 1e-9

    def overflow(self, trajectory: Trajectory) -> Floats:
        """The energy (J) that the full store refuses in each cell."""
        refused = np.asarray(trajectory.flows.refused) * trajectory.states.duration
        return refused * self.is_full(trajectory)[1:]

    def lower_slack(self, trajectory: Trajectory, nodes: slice) -> float:
        return float(self.reserve(trajectory)[nodes].min())

    def upper_slack(self, trajectory: Trajectory, nodes: slice) -> float:
        """The SoC left below its upper bound, less any overflow."""
        reserve = self.reserve(trajectory)[nodes]
        # The store may still be full at the first nodes, which no multiplier can change.
        highest = float(reserve[reserve.argmin() :].max())
        overflow = self.overflow(trajectory)[nodes].sum() / self._store.nominal_energy
        return self._range - highest - overflow

    @property
    def took_several_solves(self) -> bool:
        return len(self._solved) > 1

    def best(self) -> Solved:
        """The feasible solution of least energy, or else the one with the least violation."""

        def rank(solved: Solved) -> tuple[float, float]:
            trajectory = solved[0].trajectory(self._route)
            violation = -float(self.reserve(trajectory).min())
            return violation if violation > CHARGE_TOLERANCE else 0.0, trajectory.energy

        return min(self._solved, key=rank)


def solve_within_soc_bounds(
    problem: Problem, store: EnergyStore, solve: Callable[[CostAdjustments], Solution]
) -> tuple[Solution, CostAdjustments, bool]:
    """The best solution, its adjustments, and whether the store called for further solves."""
    relaxation = _Relaxation(problem, store, solve)
    multipliers = _upper_bound_multipliers(relaxation)
    for active_from in ACTIVE_FROM:
        _enforce_lower_bound(relaxation, multipliers, active_from)
    return *relaxation.best(), relaxation.took_several_solves


def _enforce_lower_bound(relaxation: _Relaxation, multipliers: Multipliers, share: float) -> None:
    """Add a multiplier for each place where the SoC is too low, and fit them in turn."""
    spans: dict[int, Span] = {}
    for _ in range(MAX_SWEEPS):
        trajectory = relaxation.trajectory(multipliers)
        reserve, nodes = relaxation.reserve(trajectory), trajectory.mesh.nodes
        violations = true_spans(reserve < -CHARGE_TOLERANCE)
        if not violations:
            return
        for first, last in violations:
            lowest = nodes[first + int(reserve[first:last].argmin())]
            if any(start <= lowest <= end for start, end in spans.values()):
                continue
            last_full = np.flatnonzero(relaxation.is_full(trajectory)[:first]).max(initial=0)
            start, end = nodes[first - 1], nodes[min(last, len(nodes) - 1)]
            spans[len(multipliers)] = start, end
            multipliers += (SocMultiplier(nodes[last_full], end, start + share * (lowest - start)),)
        for index, span in spans.items():
            multipliers = _fit_multiplier(relaxation, multipliers, index, span, MAX_LOG_WEIGHT)
            if multipliers[index].log_weight == MAX_LOG_WEIGHT:
                return


def _upper_bound_multipliers(relaxation: _Relaxation) -> Multipliers:
    """A multiplier for each place away from the catenary where the full store refuses energy."""
    multipliers: Multipliers = ()
    trajectory, spans = relaxation.trajectory(multipliers), []
    nodes, off_wire = trajectory.mesh.nodes, trajectory.mesh.source == OFF_WIRE
    ends_full, overflow = relaxation.is_full(trajectory)[1:], relaxation.overflow(trajectory)
    drawn = np.maximum(trajectory.flows.net, 0.0) @ trajectory.states.duration
    for first, last in true_spans(ends_full & off_wire):
        if overflow[first:last].sum() > MIN_OVERFLOW * drawn:
            # The multiplier reaches back to where the store was last full or under the catenary.
            start = int(np.flatnonzero((ends_full | ~off_wire)[:first]).max(initial=-1)) + 1
            multipliers += (SocMultiplier(nodes[start], nodes[last]),)
            spans.append((nodes[(start + first) // 2], nodes[last]))
    if multipliers:
        _try_common_weights(relaxation, multipliers)
    # Each multiplier changes the marginal cost of time, and so affects the others.
    for index, span in list(enumerate(spans)) * min(len(spans), OVERFLOW_SWEEPS):
        multipliers = _fit_multiplier(relaxation, multipliers, index, span, MIN_LOG_WEIGHT)
    return multipliers


def _try_common_weights(relaxation: _Relaxation, multipliers: Multipliers) -> None:
    """A store that is nearly full also refuses some energy, so a lower weight may be better still.

    The search's result is not needed: `relaxation` remembers the solutions that it tries.
    """
    from scipy.optimize import fminbound

    def energy(log_weight: float) -> float:
        common = tuple(each._replace(log_weight=log_weight) for each in multipliers)
        return relaxation.trajectory(common).energy

    fminbound(energy, MIN_COMMON_LOG_WEIGHT, 0.0, xtol=0.05, maxfun=COMMON_WEIGHT_TRIALS, disp=0)


def _fit_multiplier(
    relaxation: _Relaxation, multipliers: Multipliers, index: int, span: Span, limit: float
) -> Multipliers:
    """Set one log weight, between 0 and `limit`, so that its bound is just active in `span`.

    A positive `limit` stands for the lower bound on the SoC, and a negative one for the upper.
    """
    from scipy.optimize import brentq

    slack_of = relaxation.lower_slack if limit > 0 else relaxation.upper_slack

    def with_size(size: float) -> Multipliers:
        changed = multipliers[index]._replace(log_weight=math.copysign(size, limit))
        return (*multipliers[:index], changed, *multipliers[index + 1 :])

    def error(size: float) -> float:
        trajectory = relaxation.trajectory(with_size(size))
        first, last = trajectory.mesh.nodes.searchsorted(span)
        excess = slack_of(trajectory, slice(first, last + 1)) - MARGIN
        return excess if abs(excess) > MARGIN else 0.0

    # Each trial is a whole solve, so the bracket grows from the present value.
    low = high = abs(multipliers[index].log_weight)
    if error(high) > 0:
        low = 0.0
    while error(high) < 0 and high < abs(limit):
        low, high = high, min(2 * high + 0.25, abs(limit))
    if error(low) < 0 < error(high):
        high = brentq(error, low, high, rtol=1e-4, maxiter=15, disp=False)
    return with_size(low if error(low) >= 0 else high)
