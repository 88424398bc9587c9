"""A dynamic programme that bounds the least cost from each node to either end of the run.

On each interval of v² the bound is a line. With `cell_bounds`, the cost of a cell and of all beyond
it is then piecewise linear on polygons, so a line under their corners is under it everywhere.
"""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.motion import cell_of
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.certificate.cell_bounds import MAX_PLANES, CellCosts, Crossing, relax
from coastpoint.solvers.certificate.grid import SpeedGrid
from coastpoint.solvers.certificate.polygons import (
    MAX_CORNERS,
    Plane,
    clip,
    copy_polygon,
    plus,
    value_at,
)

# On an interval narrower than this share of its v², a slope would be mostly rounding error.
MIN_SLOPED_WIDTH = 1e-8
END_TOLERANCE = 1e-9  # Of an interval's width.


class _CostToGo(NamedTuple):
    """On each interval, the cost is at least intercept + slope · v². Infinite if there is no way.

    The estimate is a second line, as ordinary interpolation gives it. It only guides the slopes:
    if they were taken from the bounds alone, their errors could double in every cell.
    """

    intercept: Floats
    slope: Floats
    estimate_intercept: Floats
    estimate_slope: Floats


class _Scratch(NamedTuple):
    planes: Floats
    polygon: Floats
    part: Floats
    spare: Floats
    corners: Floats  # Rows of x, the bound and the estimate.


def bounds_through(
    vehicle: Vehicle, mesh: Mesh, costs: CellCosts, time_multipliers: Floats, grid: SpeedGrid
) -> Floats:
    """For each interval, a bound on the Lagrangian (J/kg) of the runs through it.

    The `grid` is updated: each interval shrinks to the part that is joined to both ends.
    """
    corners = np.empty((np.diff(grid.first).max() * MAX_PLANES * MAX_CORNERS, 3))
    polygon, part, spare = np.empty((3, MAX_CORNERS, 2))
    scratch = _Scratch(np.empty((MAX_PLANES, 3)), polygon, part, spare, corners)
    ahead, behind = (_CostToGo(*np.zeros((4, len(grid.low)))) for _ in range(2))
    _sweep(vehicle, mesh, costs, time_multipliers, grid, 1, grid.slope_from_start, ahead, scratch)
    _sweep(vehicle, mesh, costs, time_multipliers, grid, -1, ahead.estimate_slope, behind, scratch)
    grid.slope_from_start[:] = behind.estimate_slope
    slope = ahead.slope + behind.slope
    return ahead.intercept + behind.intercept + np.minimum(slope * grid.low, slope * grid.high)


@kernel
def _sweep(
    vehicle: Vehicle,
    mesh: Mesh,
    costs: CellCosts,
    time_multipliers: Floats,
    grid: SpeedGrid,
    step: int,
    other_slopes: Floats,
    to_go: _CostToGo,
    scratch: _Scratch,
) -> None:
    """Fill the cost up to the last node (`step` 1), or from the first (−1). It is 0 on entry.

    `other_slopes` are those of the cost in the other direction.
    """
    first, low, high = grid.first, grid.low, grid.high
    end = len(mesh.length) if step > 0 else 0
    for done in range(len(mesh.length)):
        far = end - step * done
        i = min(far - step, far)
        cell = cell_of(mesh, i)
        for j in range(first[far - step], first[far - step + 1]):
            count = 0
            for k in range(first[far], first[far + 1]):
                if to_go.intercept[k] == math.inf:
                    continue
                crossing = Crossing(
                    i, cell, time_multipliers[i], step, low[j], high[j], low[k], high[k]
                )
                sides, planes = relax(
                    vehicle, costs, crossing, scratch.polygon, scratch.planes, scratch.spare
                )
                count = _add_corners(scratch, count, sides, planes, crossing, to_go, k)
            _fit_line(scratch.corners, count, grid, j, other_slopes[j], to_go)


@cell_kernel
def _add_corners(
    scratch: _Scratch,
    count: int,
    sides: int,
    plane_count: int,
    crossing: Crossing,
    to_go: _CostToGo,
    k: int,
) -> int:
    """For each plane, add the corners of the part of the polygon where it is the highest."""
    planes, polygon, part, spare, corners = scratch
    for m in range(plane_count):
        own, kept = Plane(planes[m, 0], planes[m, 1], planes[m, 2]), sides
        copy_polygon(polygon, sides, part)
        for n in range(plane_count):
            other = Plane(planes[n, 0], planes[n, 1], planes[n, 2])
            kept = clip(part, kept, plus(other, -1.0, own), spare)
        for corner in range(kept):
            x, y = part[corner, 0], part[corner, 1]
            cost = crossing.cell.length * value_at(own, x, y)
            far = crossing.far_low + y * (crossing.far_high - crossing.far_low)
            corners[count, 0] = x
            corners[count, 1] = cost + to_go.intercept[k] + to_go.slope[k] * far
            corners[count, 2] = cost + to_go.estimate_intercept[k] + to_go.estimate_slope[k] * far
            count += 1
    return count


@cell_kernel
def _fit_line(
    corners: Floats, count: int, grid: SpeedGrid, j: int, other_slope: float, to_go: _CostToGo
) -> None:
    """Shrink interval `j` to the corners, and put a line under them all."""
    if not count:
        to_go.intercept[j] = math.inf
        return
    left, right, at_left, at_right = 1.0, 0.0, math.inf, math.inf
    for k in range(count):
        left, right = min(left, corners[k, 0]), max(right, corners[k, 0])
    width = grid.high[j] - grid.low[j]
    for k in range(count):
        if corners[k, 0] <= left + END_TOLERANCE:
            at_left = min(at_left, corners[k, 2])
        if corners[k, 0] >= right - END_TOLERANCE:
            at_right = min(at_right, corners[k, 2])
        corners[k, 0] = (corners[k, 0] - left) * width
    low, span = grid.low[j] + left * width, (right - left) * width
    chord = slope = 0.0
    if span > MIN_SLOPED_WIDTH * low:
        chord = slope = (at_right - at_left) / span
        if not math.isnan(other_slope):
            slope = _lossless_slope(corners, count, span, chord, other_slope)
    grid.low[j], grid.high[j] = low, low + span
    to_go.intercept[j], to_go.slope[j] = _highest_start(corners, count, slope) - slope * low, slope
    to_go.estimate_intercept[j], to_go.estimate_slope[j] = at_left - chord * low, chord


@cell_kernel
def _highest_start(corners: Floats, count: int, slope: float) -> float:
    """The value at the interval's start of the highest line of this slope under the corners."""
    start = math.inf
    for k in range(count):
        start = min(start, corners[k, 1] - slope * corners[k, 0])
    return start


@cell_kernel
def _lossless_slope(
    corners: Floats, count: int, span: float, chord: float, other_slope: float
) -> float:
    """The slope nearest the `chord` that does not lower the cheapest whole run in the interval.

    The line's error then falls on dearer runs, and does not add up along the best one.
    """
    level, total = _highest_start(corners, count, -other_slope), chord + other_slope
    for k in range(count):
        x = corners[k, 0]
        room = max(corners[k, 1] + other_slope * x - level, 0.0)
        if total * x > room:
            total = room / x
        elif total * (x - span) > room:
            total = room / (x - span)
    return total - other_slope
