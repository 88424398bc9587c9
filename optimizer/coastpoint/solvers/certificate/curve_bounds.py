"""Bounds on a train's force limits and efficiencies over a range of speeds."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, inner_kernel
from coastpoint.energy.maps import interval_of
from coastpoint.simulator.vehicle import ForceLimit, available_force, curve_force


class SpeedLine(NamedTuple):
    """A linear function of speed."""

    at_rest: float
    slope: float


class EfficiencyTable(NamedTuple):
    """An efficiency map, with its loads divided by the inertial mass. A constant has one entry."""

    loads: Floats
    speeds: Floats
    values: Floats


def unrounded(force_limit: ForceLimit) -> ForceLimit:
    """With the sharp corners of the train's table, which the simulator's check allows.

    The functions below need this form, in which every piece is straight.
    """
    pieces = force_limit.pieces.copy()
    for k in np.flatnonzero(pieces[:, 3]).tolist():
        (start, force, slope, _), end = pieces[k], pieces[k + 1, 0]
        pieces[k] = (start + end) / 2, force + slope * (end - start) / 2, pieces[k + 1, 2], 0.0
    return ForceLimit(force_limit.power, pieces)


@inner_kernel
def line_over_limit(pieces: Floats, power: float, low: float, high: float) -> SpeedLine:
    """Over a force limit between two speeds: the lower of the curve's line and the power's."""
    line = SpeedLine(pieces[0, 1], 0.0) if len(pieces) == 1 else _line_over_curve(pieces, low, high)
    if power < math.inf:
        slope, middle = -power / (low * high), (low + high) / 2
        if -slope * middle < line.at_rest + line.slope * middle:
            return SpeedLine(-slope * (low + high), slope)
    return line


@cell_kernel
def _line_over_curve(pieces: Floats, low: float, high: float) -> SpeedLine:
    """The chord, raised to the highest corner above it."""
    at_low, at_high = curve_force(pieces, low)[0], curve_force(pieces, high)[0]
    slope = (at_high - at_low) / max(high - low, 1e-9)
    at_rest = max(at_low - slope * low, at_high - slope * high)
    for k in range(interval_of(pieces[:, 0], low) + 1, interval_of(pieces[:, 0], high) + 1):
        at_rest = max(at_rest, pieces[k, 1] - slope * pieces[k, 0])
    return SpeedLine(at_rest, slope)


@inner_kernel
def least_force(force_limit: ForceLimit, low: float, high: float) -> float:
    """The lowest of a force limit between two speeds."""
    pieces = force_limit.pieces
    lowest = min(available_force(force_limit, low)[0], available_force(force_limit, high)[0])
    for k in range(interval_of(pieces[:, 0], low) + 1, interval_of(pieces[:, 0], high) + 1):
        lowest = min(lowest, pieces[k, 1])
    return lowest


@inner_kernel
def best_efficiency(
    table: EfficiencyTable, least_load: float, most_load: float, low: float, high: float
) -> float:
    """The highest in a range of loads and speeds. A bilinear patch is highest at a corner."""
    loads, speeds, values = table
    best = 0.0
    for row in range(interval_of(loads, least_load), interval_of(loads, most_load) + 1):
        next_row, down, further_down = _shares(loads, row, least_load, most_load)
        for column in range(interval_of(speeds, low), interval_of(speeds, high) + 1):
            next_column, across, further_across = _shares(speeds, column, low, high)
            for share in (across, further_across):
                near = values[row, column] * (1 - share) + values[row, next_column] * share
                far = values[next_row, column] * (1 - share) + values[next_row, next_column] * share
                best = max(best, near + (far - near) * (further_down if far > near else down))
    return best


@cell_kernel
def _shares(axis: Floats, k: int, low: float, high: float) -> tuple[int, float, float]:
    """The point after `k`, and how far towards it a range starts and ends."""
    if k + 1 == len(axis):
        return k, 0.0, 0.0
    width = axis[k + 1] - axis[k]
    return k + 1, max(low - axis[k], 0.0) / width, min(max(high - axis[k], 0.0) / width, 1.0)
