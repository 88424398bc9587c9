"""The constraints of a cell on force, and on energy if the efficiencies are constant."""

from typing import NamedTuple

from coastpoint.compiled import Floats, cell_kernel, inner_kernel
from coastpoint.simulator.vehicle import ForceLimit, Vehicle, piece_force
from coastpoint.solvers.fast.lanes import Lanes, broadcast, gather, maximum, minimum, where
from coastpoint.solvers.fast.nlp.cells import (
    ELECTRIC_BOUND,
    TRACTION_BOUND,
    UNLIMITED,
    CellData,
    CellMotion,
    Constraint,
)

# Optima often lie on the kink where regeneration turns from force-limited to power-limited, and
# Newton's method would cycle there. The solver smooths it over this share of the force.
REGENERATION_SMOOTHING = 0.03
# A secant estimate of curvature needs a step of this (m/s), and fades by this factor per iteration.
MIN_SECANT_STEP, SECANT_DECAY = 1e-4, 0.6


class EfficiencyCost(NamedTuple):
    """The cost model of a train with constant efficiencies."""

    traction: float
    regeneration: float
    size: int = 3  # The number of energy constraints.


class ForceBound(NamedTuple):
    """An upper bound on force, with its first and second derivatives by speed."""

    force: Lanes
    slope: Lanes
    curvature: Lanes


@cell_kernel
def force_constraints(
    vehicle: Vehicle, cells: CellData, motion: CellMotion, is_safeguarded: bool
) -> tuple[Constraint, Constraint, ForceBound]:
    """The constraints on traction and on braking, and the bound on the electric brake."""
    speed, resistance = motion.speed, motion.resistance
    drag_slope, zero = vehicle.davis_b + 2 * cells.davis_c * speed, broadcast(0)
    traction = _curve_bound(vehicle.traction, speed)
    traction = _min_bound(traction, power_bound(cells.max_power, motion))
    comfort = ForceBound(cells.max_acceleration + resistance, drag_slope, zero)
    traction = _min_bound(traction, comfort)

    by_curve = _curve_bound(vehicle.electric, speed)
    # Without tables the only corner is at the base speed, which seldom needs this.
    if is_safeguarded or len(vehicle.traction.pieces) > 1 or len(vehicle.electric.pieces) > 1:
        step, cells.last_speed = speed - cells.last_speed, speed
        traction = _with_secant(traction, step, cells, TRACTION_BOUND)
        by_curve = _with_secant(by_curve, step, cells, ELECTRIC_BOUND)
    by_power = power_bound(vehicle.electric.power, motion)
    electric = _min_bound(by_curve, by_power)
    friction = _curve_bound(vehicle.friction, speed)
    friction = _min_bound(friction, power_bound(vehicle.friction.power, motion))
    brakes = ForceBound(
        electric.force + friction.force,
        electric.slope + friction.slope,
        electric.curvature + friction.curvature,
    )
    brakes = _min_bound(brakes, ForceBound(broadcast(vehicle.max_brake), zero, zero))
    brakes = _min_bound(brakes, ForceBound(cells.max_deceleration - resistance, -drag_slope, zero))
    return (
        _force_constraint(cells, motion, 1.0, traction),
        _force_constraint(cells, motion, -1.0, brakes),
        smooth_regeneration(by_curve, by_power, vehicle.electric.pieces[0, 1]),
    )


@cell_kernel
def _with_secant(bound: ForceBound, step: Lanes, cells: CellData, which: int) -> ForceBound:
    """The bound, with at least the concavity that the latest steps in speed have met.

    A table is straight beside a corner, so Newton's method would jump to and fro across it.
    """
    secant = (bound.slope - cells.last_slope[which]) * step / (step * step + MIN_SECANT_STEP**2)
    secant = minimum(secant, SECANT_DECAY * cells.last_curvature[which])
    cells.last_slope[which], cells.last_curvature[which] = bound.slope, secant
    return ForceBound(
        bound.force, bound.slope, minimum(bound.curvature, maximum(bound.curvature, 0) + secant)
    )


@cell_kernel
def _force_constraint(
    cells: CellData, motion: CellMotion, sign: float, bound: ForceBound
) -> Constraint:
    """A fixed cell may lie exactly on a limit, so its constraints are made inactive."""
    value = where(cells.is_fixed > 0, -1, sign * motion.force - bound.force)
    return Constraint(value, broadcast(sign), -bound.slope, -bound.curvature, broadcast(0))


@cell_kernel
def linear_cost_at(
    cost: EfficiencyCost, motion: CellMotion, electric: ForceBound, block: int
) -> tuple[Constraint, ...]:
    """The energy in traction, if all braking were electric, and at the electric brake's limit."""
    drawn, returned, zero = broadcast(1 / cost.traction), broadcast(cost.regeneration), broadcast(0)
    most, slope = returned * electric.force, returned * electric.slope
    return (
        Constraint(drawn * motion.force, drawn, zero, zero, zero),
        Constraint(returned * motion.force, returned, zero, zero, zero),
        Constraint(-most, zero, -slope, -(returned * electric.curvature), zero),
    )


@cell_kernel
def linear_constraint(cost: EfficiencyCost, local: tuple[Constraint, ...], j: int) -> Constraint:
    return local[0] if j == 0 else local[1] if j == 1 else local[2]


@cell_kernel
def _curve_bound(force_limit: ForceLimit, speed: Lanes) -> ForceBound:
    """The force–speed curve, without its limit on power."""
    if len(force_limit.pieces) > 1:
        return _piecewise_bound(force_limit.pieces, speed)
    return ForceBound(broadcast(force_limit.pieces[0, 1]), broadcast(0), broadcast(0))


@inner_kernel
def _piecewise_bound(pieces: Floats, speed: Lanes) -> ForceBound:
    """Each lane finds its own piece by binary search."""
    width, first, count = pieces.shape[1], broadcast(0), len(pieces)
    while count > 1:
        middle = first + width * (count // 2)
        first = where(gather(pieces, middle) > speed, first, middle)
        count -= count // 2
    force, slope, curvature = piece_force(
        speed - gather(pieces, first),
        gather(pieces, first + 1),
        gather(pieces, first + 2),
        gather(pieces, first + 3),
    )
    return ForceBound(force, slope, curvature)


@cell_kernel
def power_bound(power: Lanes, motion: CellMotion) -> ForceBound:
    force = minimum(power, UNLIMITED) * motion.pace
    slope = -force * motion.pace
    return ForceBound(force, slope, -2 * slope * motion.pace)


@cell_kernel
def _min_bound(first: ForceBound, second: ForceBound) -> ForceBound:
    is_first = first.force < second.force
    return ForceBound(
        where(is_first, first.force, second.force),
        where(is_first, first.slope, second.slope),
        where(is_first, first.curvature, second.curvature),
    )


@cell_kernel
def smooth_regeneration(first: ForceBound, second: ForceBound, typical_force: Lanes) -> ForceBound:
    """The lesser of two bounds on regeneration, with a parabola in place of the kink."""
    width = REGENERATION_SMOOTHING * typical_force
    exact, scale = _min_bound(first, second), 0.5 / (width + 1e-100)
    gap, slope_gap = first.force - second.force, first.slope - second.slope
    overlap = maximum(width - abs(gap), 0)
    blend = overlap * scale
    signed_blend = where(gap < 0, -blend, blend)
    kink = where(overlap > 0, slope_gap * slope_gap * scale, 0)
    return ForceBound(
        exact.force - overlap * blend / 2,
        exact.slope + signed_blend * slope_gap,
        exact.curvature + signed_blend * (first.curvature - second.curvature) - kink,
    )
