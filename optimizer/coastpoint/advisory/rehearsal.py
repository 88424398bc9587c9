"""Driving an outline's instructions in the simulator, and moving them until the time is kept."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress

import numpy as np

from coastpoint.advisory.outline import LEAST_PLANNED, Outline, Pull
from coastpoint.advisory.phase import LEAST_DURATION
from coastpoint.domain.units import KMH
from coastpoint.simulator.instructed import PULLING, RESTRAINED, ROLLING, Instructions, Lane, follow
from coastpoint.simulator.limits import true_spans
from coastpoint.simulator.mesh import mesh_of
from coastpoint.simulator.nodes import MIN_CELL, merge, subdivide
from coastpoint.simulator.scoring import Score
from coastpoint.simulator.style_sweeps import Rules, fill_braking_curve
from coastpoint.simulator.sweeps import fastest_sweep, slowest_squares, times_at

CELL_TIME = 1.0  # s
# The driver never lets the speed fall under this share of the optimum's.
LEAST_SPEED_SHARE = 0.4
# Tuning ends with an arrival at most this early (s). Up to `CLOSE`, either way, is good enough.
AIM, CLOSE = 0.2, 0.6
FIRST_SHIFT, MAX_DRIVES = 0.5, 16
MAX_SPEED_CHANGES = 4
UNCAPPED = 1000  # km/h more: the last resort is to pull up to the limit.


class Rehearsal:
    """The optimum's route on a finer mesh, and the run last driven on it."""

    def __init__(self, optimum: Score, outline: Outline, cuts: Sequence[Pull] = ()) -> None:
        """The mesh has a node wherever one of the `cuts` starts or ends."""
        route, coarse = optimum.route, optimum.mesh.nodes
        self.optimum, self.vehicle = optimum, route.vehicle
        parts = np.minimum(optimum.states.duration / CELL_TIME, 8)
        switches = np.sort(np.ravel(self._instructions(cuts)[:2]))
        nodes = merge(subdivide(coarse, parts), switches, MIN_CELL)
        self.mesh = mesh = mesh_of(route.vehicle, route.course, nodes)
        self.node_of = nodes.searchsorted(coarse)
        self.friction_square = outline.friction_square.repeat(np.diff(self.node_of))
        ceiling = mesh.ceiling.copy()
        ceiling[self.node_of] = np.minimum(ceiling[self.node_of], outline.ceiling)
        ceiling[0] = mesh.limit[0] ** 2
        braking, ones = np.empty(len(nodes)), np.ones(len(mesh.length))
        rules = Rules(ones, ones, ones, ones, ones, self.friction_square, ones)
        fill_braking_curve(route.vehicle, mesh._replace(ceiling=ceiling), rules, braking)
        planned = np.interp(nodes, coarse, optimum.speeds**2)
        fastest, asked = fastest_sweep(route.vehicle, mesh).squares, np.zeros(len(nodes))
        if route.timing is not None:
            asked[nodes.searchsorted(route.timing.distance)] = route.timing.min_speed**2
        needed = slowest_squares(route.vehicle, mesh, fastest, np.minimum(asked, fastest))
        floor = np.minimum(np.maximum(needed, LEAST_SPEED_SHARE**2 * planned), braking)
        squares = np.full(len(nodes), mesh.ceiling[0])
        self.lane = Lane(braking, floor, squares, np.zeros(len(ones), np.intp), ones.copy())

    def drive(self, pulls: Sequence[Pull], first: int = 0, last: int = -1) -> float:
        """The time from one of the optimum's nodes to another."""
        span = int(self.node_of[first]), int(self.node_of[last])
        return follow(self.vehicle, self.mesh, self._instructions(pulls), self.lane, *span)

    def short_coastings(self) -> list[float]:
        """In the last run, where coasting ends that is too short to follow; in optimum's time."""
        modes, squares = self.lane.modes, self.lane.squares
        times = times_at(self.mesh, squares, np.arange(len(squares)))
        ends = [
            self.mesh.nodes[last]
            for first, last in true_spans((modes == ROLLING) | (modes == RESTRAINED))
            if first and modes[first - 1] == PULLING
            if 2 < times[last] - times[first] < LEAST_DURATION
        ]
        return list(np.interp(ends, self.optimum.mesh.nodes, self.optimum.times))

    def _instructions(self, pulls: Sequence[Pull]) -> Instructions:
        rows = np.array([(p.start, p.end, (p.kmh * KMH) ** 2) for p in pulls]).reshape(-1, 3).T
        starts, ends = np.interp(rows[:2], self.optimum.times, self.optimum.mesh.nodes)
        return Instructions(starts, ends, rows[2].copy())

    def tuned(
        self, pulls: list[Pull], first: int, last: int, allowed: float, close: float = CLOSE
    ) -> tuple[list[Pull], float]:
        """The pulls as they keep the time best between two nodes, and how late they are.

        Coasting starts sooner or later. If that is not enough, speeds change by whole km/h.
        """
        start, end = self.optimum.times[[first, last]]
        inside = [i for i, pull in enumerate(pulls) if pull.end > start and pull.start < end]
        span = slice(inside[0], inside[-1] + 1) if inside else slice(0, 0)
        before, pulls, after = pulls[: span.start], pulls[span], pulls[span.stop :]
        free = [pull.end < end + 1e-9 and not pull.keeps_end for pull in pulls]
        easy = [is_free and not pull.meets_limit for pull, is_free in zip(pulls, free, strict=True)]
        settled = [_moved(p, 0, 0, start) if f else p for p, f in zip(pulls, free, strict=True)]
        tried: list[tuple[list[Pull], float]] = []

        def lateness(shift: float, faster: int, chosen: list[bool]) -> float:
            each = zip(pulls, settled, chosen, strict=True)
            moved = [
                _moved(pull, shift, faster, start) if moves else kept for pull, kept, moves in each
            ]
            tried.append((moved, self.drive(moved, first, last) - allowed))
            return tried[-1][1]

        for chosen in [easy, free] if any(easy) and easy != free else [free]:
            _search(partial(lateness, chosen=chosen), list(compress(pulls, chosen)), close)
            best = min(tried, key=lambda trial: _badness(trial[1]))
            if abs(best[1]) <= close:
                break
        if best is not tried[-1]:
            self.drive(best[0], first, last)
        return [*before, *best[0], *after], best[1]


def _search(lateness: Callable[..., float], movable: list[Pull], close: float) -> None:
    """Try shifts, and then speeds, until the lateness is within `close`."""
    reach = (
        -max((pull.end - pull.start for pull in movable), default=0.0),
        max((pull.until - pull.end for pull in movable), default=0.0),
    )
    faster, results = 0, {}
    for _ in range(MAX_SPEED_CHANGES if any(pull.kmh < math.inf for pull in movable) else 1):
        late = results[faster] = _sought(partial(lateness, faster=faster), *reach)
        faster += 1 if late > 0 else -1
        if abs(late) <= close or faster in results:
            return
    if len(results) > 1 and min(results.values()) > close:
        _sought(partial(lateness, faster=UNCAPPED), *reach)


def _badness(late: float) -> float:
    return 3 * late if late > 0 else max(-late - AIM, 0.0)


def _moved(pull: Pull, shift: float, faster: int, settled: float) -> Pull:
    """The pull and the coasting after it are long enough to follow, or the coasting goes.

    Nothing changes before the time `settled`.
    """
    soonest = max(pull.start + pull.least, settled)
    end = max(pull.end + shift, soonest)
    if pull.until - end < LEAST_PLANNED:
        sooner = pull.until - LEAST_PLANNED
        keeps_coasting = pull.until - end > LEAST_PLANNED / 2 and sooner >= soonest
        end = sooner if keeps_coasting else pull.braked_until
    kmh = pull.kmh if pull.keeps_speed else max(pull.kmh + faster, 1)
    return Pull(pull.start, end, kmh, pull.until, pull.braked_until, keeps_end=True)


def _sought(lateness: Callable[[float], float], least: float, most: float) -> float:
    """Try shifts until one is on time; lateness falls with the shift, by jumps here and there."""
    # The nearest shifts known to be late and early, and the last one tried, with their errors.
    low: tuple[float, float] | None = None
    high, before = low, low
    shift, best = 0.0, math.inf
    for drives in range(MAX_DRIVES):
        late = lateness(shift)
        best, error = min(best, late, key=_badness), late + AIM / 2
        if abs(error) <= AIM / 2:
            break
        low, high = ((shift, error), high) if error > 0 else (low, (shift, error))
        if low and high:
            if high[0] - low[0] < 1e-3:
                break
            share = 0.5 if drives % 3 == 2 else low[1] / (low[1] - high[1])
            shift = low[0] + share * (high[0] - low[0])
            continue
        if shift == (most if error > 0 else least):
            break
        step = math.copysign(FIRST_SHIFT, error)
        if before is not None:
            gain = (before[1] - error) / error
            step = (shift - before[0]) * (min(1.2 / gain, 8.0) if gain > 0 else 8.0)
        before, shift = (shift, error), min(max(shift + step, least), most)
    return best
