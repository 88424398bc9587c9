"""Starting points: cold, from the flat-out run, or warm, from the iterate on a coarser mesh."""

from collections.abc import Callable

import numpy as np

from coastpoint.compiled import Floats, Floats2D, Floats4D, direct_kernel, kernel, spliced_kernel
from coastpoint.simulator.problem import Problem, Solution, SpeedBounds
from coastpoint.simulator.sweeps import times_at
from coastpoint.simulator.time_windows import schedule_of
from coastpoint.solvers.fast.kkt.buffers import allocate
from coastpoint.solvers.fast.kkt.initialisation import ALREADY_INITIALISED, Initialisation
from coastpoint.solvers.fast.kkt.time_constraints import TimeConstraints
from coastpoint.solvers.fast.kkt.windows import WindowConstraints
from coastpoint.solvers.fast.kkt.workspace import (
    DEPARTURE,
    SPEED_SQUARED,
    CellState,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import LANES, floor, gather, load, maximum, where
from coastpoint.solvers.fast.nlp.cells import SPEED_BOUND, cells_at

# A cold start lies between these shares of the way from the least squared speeds to the greatest.
MIN_SHARE, MAX_SHARE = 0.05, 0.9
INITIAL_BARRIER = 0.03  # J/kg per metre
MIN_SLACK = 0.05  # m/s²
TIME_SLACK_RATIO = 0.4  # The least time slack as a share of the deadline, per m/s² of slack.
# A start near a solution takes this share of its squared speeds, and a smaller barrier and slack.
NEAR_SHARE, MIN_NEAR_SHARE, NEAR_BARRIER, NEAR_SLACK = 0.98, 1e-4, 3e-3, 0.01
# The timing points to look ahead. Looking at all would take quadratic time.
LOOK_AHEAD = 200
# With this share to spare, the memory of a first mesh can be used again for the refined one.
ROOM_TO_REFINE = 0.4

Start = tuple[Workspace, Initialisation]
# The last argument is the number of constraints in each cell.
StartRule = Callable[[Problem, SpeedBounds, TimeConstraints, int], Start]


def cold_start(problem: Problem, bounds: SpeedBounds, time: TimeConstraints, count: int) -> Start:
    """The flat-out run, slowed to take about the time allowed, and well inside its bounds."""
    ratio = _speed_ratio(problem, bounds, time)
    share: Floats | float
    if isinstance(ratio, float):  # NumPy is slow on a single number.
        share, mean = min(max(ratio * ratio, MIN_SHARE), MAX_SHARE), ratio
    else:
        share, mean = np.clip(ratio * ratio, MIN_SHARE, MAX_SHARE), float(ratio.mean())
    # The multipliers grow without bound as the supplement shrinks. This formula is empirical.
    barrier = INITIAL_BARRIER * max(1.0, 0.1 / max(1 - mean, 1e-6)) ** 0.7
    return _start_at_share(problem, bounds, time, count, share, barrier, MIN_SLACK)


def on_time_start(
    problem: Problem, bounds: SpeedBounds, time: TimeConstraints, count: int
) -> Start:
    """Nearer to the flat-out run. From further away, a jump in a force curve can block the way."""
    share = np.clip(_speed_ratio(problem, bounds, time), MIN_SHARE, 1 - 1e-6)
    slack = min((1 - float(share.mean())) / 10, MIN_SLACK)
    return _start_at_share(problem, bounds, time, count, share, INITIAL_BARRIER / 10, slack)


def start_near(solution: Solution) -> StartRule:
    """From a solution's speeds, for a finer mesh with a different cost."""

    def start(problem: Problem, bounds: SpeedBounds, time: TimeConstraints, count: int) -> Start:
        speed_squared = np.interp(bounds.mesh.nodes, solution.mesh.nodes, solution.speed_squared)
        share = (speed_squared - bounds.slowest) / np.maximum(bounds.fastest - bounds.slowest, 1e-9)
        share = NEAR_SHARE * np.minimum(np.maximum(share, MIN_NEAR_SHARE), 1.0)
        return _start_at_share(problem, bounds, time, count, share, NEAR_BARRIER, NEAR_SLACK)

    return start


def _start_at_share(
    problem: Problem,
    bounds: SpeedBounds,
    time: TimeConstraints,
    count: int,
    share: Floats | float,
    barrier: float,
    min_slack: float,
) -> Start:
    speed_squared = bounds.slowest + share * (bounds.fastest - bounds.slowest)
    max_power = problem.route.vehicle.traction.power
    work = allocate(bounds, time, count, max_power, speed_squared, ROOM_TO_REFINE)
    min_time_slack, timing = TIME_SLACK_RATIO * min_slack * time.max_time, problem.route.timing
    if timing is not None and isinstance(time, WindowConstraints):
        speed_squared = work.arrays[SPEED_SQUARED, : len(speed_squared)]
        _, departures = schedule_of(timing, times_at(bounds.mesh, speed_squared, time.nodes))
        windows = timing.earliest_departure, timing.latest_departure
        work.departures[DEPARTURE] = departures.clip(*windows)
        min_time_slack /= time.timing_points
    return work, Initialisation(barrier, min_slack, min_time_slack)


def _speed_ratio(problem: Problem, bounds: SpeedBounds, time: TimeConstraints) -> Floats | float:
    """The share of the flat-out speed that would keep the time; with time windows, per node."""
    timing = problem.route.timing
    if timing is None or not isinstance(time, WindowConstraints):
        return bounds.minimum_time / time.max_time
    min_times = times_at(bounds.mesh, bounds.fastest, time.nodes)
    time_ratios = np.empty(len(min_times) - 1)
    windows = timing.earliest, timing.latest, timing.dwell, timing.earliest_departure
    _fill_time_ratios(*windows, min_times, time_ratios)
    # The ratio is constant midway between two points, and changes linearly around a passing point.
    lengths, blends = np.diff(timing.distance), np.where(timing.stop, 1e-6, 0.4)
    knots = np.column_stack(
        (timing.distance[:-1] + blends[:-1] * lengths, timing.distance[1:] - blends[1:] * lengths)
    )
    return np.interp(bounds.mesh.nodes, knots.ravel(), np.repeat(1 / time_ratios, 2))


@kernel
def _fill_time_ratios(
    earliest: Floats,
    latest: Floats,
    dwell: Floats,
    earliest_departure: Floats,
    min_times: Floats,
    ratios: Floats,
) -> None:
    """Running time / minimum time from each point to the next, as even as the windows allow."""
    now, last, dwell_left = 0.0, len(ratios), 0.0
    for p in range(last):
        dwell_left += dwell[p]
    for p in range(last):
        now, dwell_left = max(now + dwell[p], earliest_departure[p]), dwell_left - dwell[p]
        max_ratio = (latest[last] - now - dwell_left) / (min_times[last] - min_times[p])
        start = now
        for ahead in range(p + 1, min(p + LOOK_AHEAD, last)):
            max_ratio = min(max_ratio, (latest[ahead] - start) / (min_times[ahead] - min_times[p]))
            start += dwell[ahead]
        min_time = min_times[p + 1] - min_times[p]
        ratios[p] = max(max_ratio, (min(earliest[p + 1], latest[p + 1]) - now) / min_time, 1.0)
        now += ratios[p] * min_time


class WarmStart:
    """A `StartRule` for any finer mesh. It copies the iterate, so the workspace can be freed."""

    def __init__(self, coarse: Workspace, nodes: Floats) -> None:
        self._nodes, self._time, self._departures = nodes, coarse.time, coarse.departures
        self._speed_squared = coarse.arrays[SPEED_SQUARED, : len(nodes)].copy()
        self._energy = coarse.states[:, CellState.offsets["energy"]].flatten()
        self._variables = coarse.constraints[:, :, :2].copy()  # The slacks and the multipliers.

    def __call__(
        self, problem: Problem, bounds: SpeedBounds, time: TimeConstraints, count: int
    ) -> Start:
        speed_squared = np.interp(bounds.mesh.nodes, self._nodes, self._speed_squared)
        work = allocate(bounds, time, count, problem.route.vehicle.traction.power, speed_squared)
        work.time[:], work.departures[:] = self._time, self._departures
        parents = np.empty((2, work.arrays.shape[1]))
        _copy_from_parents(
            bounds.mesh.nodes, work, self._nodes, self._energy, self._variables, parents
        )
        return work, ALREADY_INITIALISED


@spliced_kernel
def _find_parents(nodes: Floats, coarse: Floats, parents: Floats, length_ratio: Floats) -> None:
    """Each cell's parent is the coarse cell that contains it.

    `length_ratio` is set to the parent's length over the cell's, or 0 if the cell's exit is new.
    """
    parent = 0
    for i in range(len(parents)):
        if i < len(nodes) - 1:
            parent += nodes[i] >= coarse[parent + 1]
            start, end = coarse[parent], coarse[parent + 1]
            length_ratio[i] = 0.0 if nodes[i + 1] < end else (end - start) / (end - nodes[i])
        else:
            length_ratio[i] = 1.0
        parents[i] = parent


@direct_kernel
def _copy_from_parents(
    nodes: Floats,
    work: Workspace,
    coarse: Floats,
    energy: Floats,
    variables: Floats4D,
    parents: Floats2D,
) -> None:
    """Give each cell the variables of its parent. `parents` is room for `_find_parents`.

    The speed bound belongs to a cell's exit node. At an old node its multiplier, which is per
    metre, is rescaled. At a new node the slack is computed, and its product with the multiplier
    is kept.
    """
    _find_parents(nodes, coarse, parents[0], parents[1])
    for k in range(len(work.cells)):
        i, cells, constraints = k * LANES, cells_at(work.cells, k), work.constraints[k]
        parent, ratio = load(parents, 0, i), load(parents, 1, i)
        state_at(work.states, k).energy = gather(energy, parent)
        place = parent + floor(parent / LANES) * ((2 * len(constraints) - 1) * LANES)
        for j in range(len(constraints)):
            g = constraint_at(constraints, j)
            g.slack, g.multiplier = gather(variables, place), gather(variables, place + LANES)
            place += 2 * LANES
        g = constraint_at(constraints, SPEED_BOUND)
        x = (load(work.arrays, SPEED_SQUARED, i + 1) - cells.lower_bound) * cells.inverse_range
        slack = where(ratio > 0, g.slack, maximum(x * (1 - x), g.slack * g.multiplier))
        g.slack, g.multiplier = slack, g.multiplier * where(ratio > 0, ratio, g.slack / slack)
