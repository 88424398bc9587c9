"""The intervals of v² at each node: all that a profile may have there, finest where it matters."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices
from coastpoint.simulator.problem import Solution
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.simulator.sweeps import fastest_sweep

# The first edges, as shares of the guide's speed and of the highest speed.
NEAR_GUIDE = 1 + np.outer((-1, 0, 1), 1e-3 * 3.0 ** np.arange(5)).ravel()
EVEN = np.linspace(0, 1, 9)
SPLITS = 6  # At each node, in each round.
MIN_WIDTH = 1e-7  # As a share of v².


class SpeedGrid(NamedTuple):
    """Arrays by interval, in order. Node i has the intervals from first[i] to first[i + 1]."""

    first: Indices
    low: Floats
    high: Floats
    # How the least cost from the start changes with v², as last estimated; NaN if it is not known.
    slope_from_start: Floats


def first_grid(run: Trajectory, guide: Solution) -> SpeedGrid:
    lowest, highest = _speed_range(run)
    centre = np.interp(run.mesh.nodes, guide.mesh.nodes, guide.speed_squared)
    edges = np.hstack((np.outer(centre, NEAR_GUIDE**2), np.outer(highest, EVEN**2)))
    edges = np.sort(edges.clip(lowest[:, np.newaxis], highest[:, np.newaxis]))
    kept = np.diff(edges) > 0
    kept[:, 0] |= lowest == highest
    low, high = edges[:, :-1][kept], edges[:, 1:][kept]
    return SpeedGrid(np.append(0, kept.sum(axis=1).cumsum()), low, high, np.full(len(low), np.nan))


def _speed_range(run: Trajectory) -> tuple[Floats, Floats]:
    """The limits on v², widened to the run's own where it uses the check's tolerance.

    The flat-out run only raises them, while braking from a start above the limit. It is not itself
    a bound: where force falls with speed, entering a cell slower can mean leaving it faster.
    """
    route, mesh, own = run.route, run.mesh, run.speeds**2
    lowest = np.zeros(len(own))
    if route.timing is not None and run.dwell is not None:
        lowest[run.dwell.point_nodes] = route.timing.min_speed**2
    lowest[mesh.stop_nodes] = mesh.max_speed_squared[mesh.stop_nodes]
    flat_out = fastest_sweep(route.vehicle, mesh).speed_squared
    return np.minimum(lowest, own), np.max([mesh.max_speed_squared, flat_out, own], axis=0)


def finer_grid(
    grid: SpeedGrid, bounds: Floats, by_node: Floats, cutoff: float, gap: float
) -> SpeedGrid:
    """Drop the intervals whose `bounds` exceed the `cutoff`, and halve a few at each node.

    An interval's error grows as its width squared, and matters the more the lower its bound is.
    """
    kept = bounds <= cutoff
    node = np.repeat(np.arange(len(by_node)), np.diff(grid.first))[kept]
    low, high, slope = grid.low[kept], grid.high[kept], grid.slope_from_start[kept]
    width = 1 - low / np.where(high > 0, high, 1.0)
    excess = bounds[kept] - by_node[node] + gap / len(by_node)
    rank = np.empty(len(node), np.intp)
    rank[np.lexsort((excess / np.maximum(width, MIN_WIDTH) ** 2, node))] = np.arange(len(node))
    is_split = (rank - node.searchsorted(node) < SPLITS) & (high - low > MIN_WIDTH * high)
    split, parts = np.flatnonzero(is_split), 1 + is_split
    middle = ((np.sqrt(low[split]) + np.sqrt(high[split])) / 2) ** 2
    return SpeedGrid(
        node.repeat(parts).searchsorted(np.arange(len(grid.first))),
        np.insert(low, split + 1, middle),
        np.insert(high, split, middle),
        slope.repeat(parts),
    )
