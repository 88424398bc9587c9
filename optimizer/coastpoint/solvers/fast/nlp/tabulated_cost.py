"""The energy constraints of a train whose cost comes from tables.

There is one for each line of the tables, and one for the last line at the electric brake's limit.
If a joule drawn has more weight than one returned, a further one has the first braking line with
that weight: regeneration first feeds the auxiliaries, and so saves energy that would be drawn.
"""

from typing import NamedTuple

from coastpoint.compiled import Floats, Indices, cell_kernel
from coastpoint.solvers.cost_tables import INTERCEPT, INTERVALS, KNOT_OFFSET, SLOPE
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.lanes import LANES, Lanes, broadcast, gather, maximum, minimum
from coastpoint.solvers.fast.nlp.cells import CellMotion, Constraint
from coastpoint.solvers.fast.nlp.constraints import ForceBound, power_bound, smooth_regeneration


class CostWeights(NamedTuple):
    """Objective weights per cell, for trains whose efficiency is not constant."""

    table: Indices  # The source whose cost table applies.
    max_regeneration: Floats  # The most braking power that the source takes up.
    energy_weight: Floats  # Of a joule returned to the source.
    draw_weight: Floats  # Of a joule drawn from it; no less.
    time_cost: Floats  # An extra cost of a second (J/kg).
    traction_penalty: Floats  # An extra cost of a joule of traction.
    regeneration_share: Floats  # The share of the table's regeneration that counts.


class TabulatedCost(NamedTuple):
    """The first three fields are those of `CostTables`."""

    lines: Floats
    traction_lines: int
    speed_step: float
    weights: CostWeights
    auxiliary_power: float  # The tables leave it out.
    size: int  # The number of energy constraints.


class _LocalCost(NamedTuple):
    """A block of cells: their place in the tables, and their weights."""

    interval: Lanes
    offset: Lanes  # The speed, from the start of that interval.
    motion: CellMotion
    electric: ForceBound
    energy_weight: Lanes
    draw_weight: Lanes
    time_cost: Lanes
    traction_penalty: Lanes
    regeneration_share: Lanes


@cell_kernel
def tabulated_cost_at(
    cost: TabulatedCost, motion: CellMotion, electric: ForceBound, block: int
) -> _LocalCost:
    weights = cost.weights
    cell = minimum(block * LANES + lanes.lane_indices(), len(weights.table) - 1)
    steps = maximum(motion.speed * (1 / cost.speed_step), 0)  # NaN becomes 0.
    knot = lanes.floor(lanes.sqrt(KNOT_OFFSET * KNOT_OFFSET / 4 + steps) - KNOT_OFFSET / 2)
    knot = minimum(knot, INTERVALS - 1)
    accepted = power_bound(gather(weights.max_regeneration, cell), motion)
    return _LocalCost(
        gather(weights.table, cell) * INTERVALS + knot,
        motion.speed - knot * (knot + KNOT_OFFSET) * cost.speed_step,
        motion,
        smooth_regeneration(electric, accepted, electric.force),
        gather(weights.energy_weight, cell),
        gather(weights.draw_weight, cell),
        gather(weights.time_cost, cell),
        gather(weights.traction_penalty, cell),
        gather(weights.regeneration_share, cell),
    )


@cell_kernel
def tabulated_constraint(cost: TabulatedCost, local: _LocalCost, j: int) -> Constraint:
    count, force, pace = len(cost.lines), local.motion.force, local.motion.pace
    line, weight = min(j, count - 1), local.energy_weight
    scale, penalty = weight * local.regeneration_share, broadcast(0)
    if j < cost.traction_lines:
        weight, scale, penalty = local.draw_weight, local.draw_weight, local.traction_penalty
    elif j == count:
        force = -local.electric.force
    elif j > count:
        line, weight, scale = cost.traction_lines, local.draw_weight, local.draw_weight

    slope, d_slope, d2_slope = _spline(cost.lines[line, SLOPE], local)
    intercept, d_intercept, d2_intercept = _spline(cost.lines[line, INTERCEPT], local)
    per_second = (weight - 1) * cost.auxiliary_power + local.time_cost
    energy = (scale * (slope * force + intercept) + per_second) * pace
    d_force = scale * slope * pace + penalty
    d_speed = (scale * (d_slope * force + d_intercept) - energy) * pace
    d2_speed = (scale * (d2_slope * force + d2_intercept) - 2 * d_speed) * pace
    d2_mixed = (scale * d_slope - d_force + penalty) * pace
    if j == count:  # This force depends on the speed alone.
        d_speed -= d_force * local.electric.slope
        d2_speed -= d_force * local.electric.curvature + 2 * d2_mixed * local.electric.slope
        d_force = d2_mixed = broadcast(0)
    return Constraint(energy + penalty * force, d_force, d_speed, d2_speed, d2_mixed)


@cell_kernel
def _spline(coefficients: Floats, local: _LocalCost) -> tuple[Lanes, Lanes, Lanes]:
    """The value at the cells' speeds, and its first two derivatives."""
    linear = gather(coefficients[1], local.interval)
    quadratic = gather(coefficients[2], local.interval)
    mean_slope = linear + local.offset * quadratic
    value = gather(coefficients[0], local.interval) + local.offset * mean_slope
    return value, mean_slope + local.offset * quadratic, 2 * quadratic
