"""A linear relaxation of one cell, while the v² at each end stays within an interval.

The unit square stands for the two intervals: x for the near one and y for the far one. The cell's
limits cut a polygon out of it, and its cost is at least the highest of a few planes. Each errs by
the square of the intervals' widths, except at a kink of a force curve and in an efficiency map.
"""

import math
from typing import NamedTuple

from coastpoint.compiled import Flags, Floats, cell_kernel
from coastpoint.simulator.motion import Cell
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.certificate.curve_bounds import (
    EfficiencyTable,
    SpeedLine,
    best_efficiency,
    least_force,
    line_over_limit,
)
from coastpoint.solvers.certificate.polygons import Plane, clip, fill_square, greatest, least, plus

# One for traction. Two for braking, below and at the electric brake's limit; and those two again
# for the power that the line does not accept.
MAX_PLANES = 5


class CellCosts(NamedTuple):
    """What the cells cost, per inertial mass, and what they allow beyond the train's limits."""

    traction: EfficiencyTable
    regeneration: EfficiencyTable
    receptivity: float
    auxiliary_power: float
    regenerates: Flags
    margin: Floats  # By cell (m/s²).
    longest_time: float  # No cell takes longer.


class Crossing(NamedTuple):
    """A cell with an interval of v² at each end. `step` is 1 if the near end is its entry."""

    number: int
    cell: Cell
    time_multiplier: float
    step: int
    near_low: float
    near_high: float
    far_low: float
    far_high: float


class _MeanSpeed(NamedTuple):
    """The mean speed lies from `low` to `high`, and at most `error` above the `chords`."""

    low: float
    high: float
    chords: Plane
    error: float


@cell_kernel
def relax(
    vehicle: Vehicle,
    costs: CellCosts,
    crossing: Crossing,
    polygon: Floats,
    planes: Floats,
    spare: Floats,
) -> tuple[int, int]:
    """Fill the `polygon`, and `planes` under the cost per metre. Returns the sizes of both."""
    i, cell, time_multiplier, step, near, near_high, far, far_high = crossing
    margin, davis_b, rate = costs.margin[i], vehicle.davis_b, step / (2 * cell.length)
    acceleration = Plane(rate * (far - near), rate * (near - near_high), rate * (far_high - far))
    too_fast = plus(Plane(-cell.acceleration - margin, 0.0, 0.0), 1.0, acceleration)
    too_slow = plus(Plane(-cell.deceleration - margin, 0.0, 0.0), -1.0, acceleration)
    if least(too_fast) > 0 or least(too_slow) > 0:
        return 0, 0
    speed = _mean_speed(crossing, cell.length / costs.longest_time)
    low, high = speed.low, speed.high
    if low > high:
        return 0, 0
    sides, count = clip(polygon, fill_square(polygon), too_fast, spare), 0
    sides = clip(polygon, sides, too_slow, spare)
    # The force at the wheel is this plus Davis B · mean speed.
    force = plus(
        acceleration, cell.davis_c / 2, Plane(near + far, near_high - near, far_high - far)
    )
    force = plus(force, 1.0, Plane(cell.constant_resistance, 0.0, 0.0))
    lowest, highest = least(force) + davis_b * low, greatest(force) + davis_b * high

    if highest > 0:
        power = min(vehicle.traction.power, cell.max_power)
        limit = line_over_limit(vehicle.traction.pieces, power, low, high)
        rest = _plane_under(speed, -limit.at_rest - margin, davis_b - limit.slope)
        sides = clip(polygon, sides, plus(rest, 1.0, force), spare)
        if not sides:
            return 0, 0
        per_joule = 1 / best_efficiency(costs.traction, lowest, highest, low, high)
        time = _line_under_pace(speed, costs.auxiliary_power + time_multiplier)
        rest = _plane_under(speed, time.at_rest, time.slope + per_joule * davis_b)
        count = _add_plane(planes, count, plus(rest, per_joule, force))
    if lowest > 0:
        return sides, count

    electric = line_over_limit(vehicle.electric.pieces, vehicle.electric.power, low, high)
    friction = line_over_limit(vehicle.friction.pieces, vehicle.friction.power, low, high)
    at_rest, slope = electric.at_rest + friction.at_rest, electric.slope + friction.slope
    rest = _plane_under(speed, -at_rest - margin, -davis_b - slope)
    sides = clip(polygon, sides, plus(rest, -1.0, force), spare)
    rest = _plane_under(speed, -vehicle.max_brake - margin, -davis_b)
    sides = clip(polygon, sides, plus(rest, -1.0, force), spare)
    if not sides:
        return 0, 0
    least_load, most_load = -highest, -lowest
    if len(costs.regeneration.loads) > 1:
        least_load = min(least_load, least_force(vehicle.electric, low, high))
        most = electric.at_rest + max(electric.slope * low, electric.slope * high)
        most_load = max(min(most_load, most), least_load)
    efficiency = best_efficiency(costs.regeneration, least_load, most_load, low, high)
    # The line gives the link's power, or takes a share of it: whichever costs more.
    for number in range(1 + (costs.receptivity < 1)):
        share = costs.receptivity if number else 1.0
        per_joule = share * efficiency * costs.regenerates[i]
        time = _line_under_pace(speed, share * costs.auxiliary_power + time_multiplier)
        rest = _plane_under(speed, time.at_rest, time.slope + per_joule * davis_b)
        count = _add_plane(planes, count, plus(rest, per_joule, force))
        if per_joule > 0:
            at_rest = time.at_rest - per_joule * electric.at_rest
            at_limit = _plane_under(speed, at_rest, time.slope - per_joule * electric.slope)
            count = _add_plane(planes, count, at_limit)
    return sides, count


@cell_kernel
def _mean_speed(crossing: Crossing, slowest: float) -> _MeanSpeed:
    near, near_high = math.sqrt(crossing.near_low), math.sqrt(crossing.near_high)
    far, far_high = math.sqrt(crossing.far_low), math.sqrt(crossing.far_high)
    return _MeanSpeed(
        max((near + far) / 2, slowest),
        (near_high + far_high) / 2,
        Plane((near + far) / 2, (near_high - near) / 2, (far_high - far) / 2),
        (_chord_error(near, near_high) + _chord_error(far, far_high)) / 2,
    )


@cell_kernel
def _chord_error(low: float, high: float) -> float:
    """How far v rises above its chord, as a function of v², between two speeds."""
    return (high - low) ** 2 / (4 * (high + low)) if high > low else 0.0


@cell_kernel
def _plane_under(speed: _MeanSpeed, at_rest: float, slope: float) -> Plane:
    """A plane that is nowhere above at_rest + slope · mean speed."""
    return plus(Plane(at_rest + min(slope, 0.0) * speed.error, 0.0, 0.0), slope, speed.chords)


@cell_kernel
def _line_under_pace(speed: _MeanSpeed, per_second: float) -> SpeedLine:
    """Under `per_second` / mean speed: a tangent where that is convex, and else the chord."""
    if per_second < 0:
        slope = -per_second / (speed.low * speed.high)
        return SpeedLine(-slope * (speed.low + speed.high), slope)
    # The wider the range, the nearer its top: a tangent at its middle would fall to 0 there.
    top = speed.high + speed.error
    pace = 1 / (top - (top - speed.low) / 2 * speed.low / top)
    return SpeedLine(2 * per_second * pace, -per_second * pace * pace)


@cell_kernel
def _add_plane(planes: Floats, count: int, plane: Plane) -> int:
    planes[count, 0], planes[count, 1], planes[count, 2] = plane
    return count + 1
