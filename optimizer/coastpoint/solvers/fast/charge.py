"""Keeping a battery within its charge, by what its energy is made to be worth along the route.

Stored energy is normally worth 1. Ahead of a place where the battery would run out it is worth
more, and ahead of one where it would overflow, less. These are the multipliers of the limits on
charge, found one at a time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.energy.supply import BATTERY
from coastpoint.simulator.limits import CHARGE_TOLERANCE, true_spans
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.scoring import Score, score_profile
from coastpoint.solvers.fast.prices import LEAST_WORTH, Outlook, Premium

# Beyond this, making stored energy dearer saves next to none more.
MOST_WORTH = 50.0
# Aim this share of the capacity above the least charge, and accept up to twice as much.
MARGIN = 1e-4
MAX_SWEEPS = 12
# Regenerated energy that a full battery refuses is worth chasing above this share of the traction.
LEAST_OVERFLOW = 1e-3


Premiums = tuple[Premium, ...]


class _Trials:
    """Solves at given premiums, and keeps the best run that the battery can make."""

    def __init__(self, problem: Problem, solve: Callable[[Outlook], Solution]) -> None:
        battery = problem.route.scenario.train.battery
        self.least = battery.min_charge if battery else 0.0
        self.most = battery.max_charge if battery else 1.0
        self.route, self._solve = problem.route, solve
        self._runs: list[tuple[Solution, Score]] = []
        self._scores: dict[Premiums, Score] = {}
        self._earlier = self._scored(Outlook())

    def score(self, premiums: Premiums) -> Score:
        premiums = tuple(premium for premium in premiums if premium.extra)
        if premiums not in self._scores:
            self._scores[premiums] = self._scored(Outlook(self._earlier, premiums))
        return self._scores[premiums]

    def _scored(self, outlook: Outlook) -> Score:
        solution = self._solve(outlook)
        self._runs.append((solution, score_profile(self.route, solution.mesh, solution.squares)))
        return self._runs[-1][1]

    def spare(self, score: Score) -> Floats:
        """The charge above the least, at each node."""
        return np.asarray(score.flows.state_of_charge) - self.least

    def best(self) -> Solution:
        """If the battery makes none of the runs, the one that comes nearest."""

        def rank(trial: tuple[Solution, Score]) -> tuple[float, float]:
            lack = -float(self.spare(trial[1]).min())
            return lack if lack > CHARGE_TOLERANCE else 0.0, trial[1].energy

        return min(self._runs, key=rank)[0]


def within_charge(problem: Problem, solve: Callable[[Outlook], Solution]) -> Solution:
    trials = _Trials(problem, solve)
    premiums = _against_overflow(trials)
    windows: dict[int, tuple[float, float]] = {}
    for _ in range(MAX_SWEEPS):
        score = trials.score(premiums)
        spare, nodes = trials.spare(score), score.mesh.nodes
        short = true_spans(spare < -CHARGE_TOLERANCE)
        if not short:
            break
        for first, last in short:
            lowest = first + int(spare[first:last].argmin())
            if not any(start <= nodes[lowest] <= end for start, end in windows.values()):
                full = np.flatnonzero(spare[:lowest] > trials.most - trials.least - 1e-9)
                windows[len(premiums)] = nodes[first - 1], nodes[min(last, len(nodes) - 1)]
                premiums += (Premium(nodes[full.max(initial=0)], nodes[lowest], 0.0),)
        for index, window in windows.items():
            premiums = _settled(trials, premiums, index, window)
            if premiums[index].extra == MOST_WORTH:
                return trials.best()
    return trials.best()


def _with_extra(premiums: Premiums, index: int, extra: float) -> Premiums:
    return (*premiums[:index], replace(premiums[index], extra=extra), *premiums[index + 1 :])


def _settled(
    trials: _Trials, premiums: Premiums, index: int, window: tuple[float, float]
) -> Premiums:
    """With one premium changed so that the charge within `window` just lasts."""
    from scipy.optimize import brentq

    def surplus(extra: float) -> float:
        score = trials.score(_with_extra(premiums, index, extra))
        first, last = score.mesh.nodes.searchsorted(window)
        above = float(trials.spare(score)[first : last + 1].min()) - MARGIN
        return above if abs(above) > MARGIN else 0.0

    low = high = premiums[index].extra
    if surplus(high) > 0:
        low = 0.0
    while surplus(high) < 0 and high < MOST_WORTH:
        low, high = high, min(4 * high + 0.25, MOST_WORTH)
    if surplus(low) < 0 < surplus(high):
        high = brentq(surplus, low, high, rtol=1e-4, maxiter=15, disp=False)
    return _with_extra(premiums, index, low if surplus(low) >= 0 else high)


def _against_overflow(trials: _Trials) -> Premiums:
    """A discount for each stretch on battery, up to where the full battery last refuses energy."""
    from scipy.optimize import minimize_scalar

    premiums: Premiums = ()
    score = trials.score(premiums)
    refused = np.asarray(score.flows.refused_by_battery) * score.states.duration
    refused[trials.spare(score)[1:] < trials.most - trials.least - 1e-9] = 0.0
    drawn = np.maximum(score.flows.net, 0.0) @ score.states.duration
    for first, last in true_spans(score.mesh.source == BATTERY):
        if refused[first:last].sum() > LEAST_OVERFLOW * drawn:
            end = first + int(np.flatnonzero(refused[first:last] > 0)[-1]) + 1
            premiums += (Premium(score.mesh.nodes[first], score.mesh.nodes[end], 0.0),)
            best = minimize_scalar(
                lambda extra, tried=premiums: (
                    trials.score(_with_extra(tried, len(tried) - 1, extra)).energy
                ),
                bounds=(LEAST_WORTH - 1, 0.0),
                options={"xatol": 0.02},
            )
            premiums = _with_extra(premiums, len(premiums) - 1, float(best.x))
    return premiums
