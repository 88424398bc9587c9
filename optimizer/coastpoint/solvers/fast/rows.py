"""The limits and the cost of a cell as inequalities ("rows") g ≤ 0, and their derivatives.

A cell's unknowns are the squares of speed at its entry and exit, and its energy per metre. The
energy lies above the three energy rows, so minimising it makes it their maximum. Every row but
the first is a function of the cell's mean force and mean speed.
"""

import math

from coastpoint.compiled import Floats, inner_kernel
from coastpoint.simulator.vehicle import Envelope, curve_force
from coastpoint.solvers.fast.mapped_rows import update_mapped_rows
from coastpoint.solvers.fast.model import (
    DRAWN,
    FIRST_ENERGY_ROW,
    MOST_BRAKING,
    MOST_TRACTION,
    REGENERATED,
    ROWS,
    TOP_SPEED,
    Model,
    Motion,
    Rows,
)

# Optima settle on the speed at which regeneration turns from force- to power-limited, and Newton's
# method would hop across that corner for ever. Only the solver's view of the cost is rounded.
REGENERATION_ROUNDING = 0.03

# A function of speed with its first two derivatives.
Smooth = tuple[float, float, float]


@inner_kernel
def update_motion(model: Model, squares: Floats, motion: Motion) -> None:
    mesh, linear_drag = model.mesh, model.vehicle.linear_drag
    roots = motion.root_slope
    for i in range(len(squares)):
        roots[i] = math.sqrt(squares[i])
    for i in range(len(mesh.length)):
        motion.speed[i] = (roots[i] + roots[i + 1]) / 2
        motion.pace[i] = 1 / motion.speed[i]
    for i in range(len(squares)):
        roots[i] = 0.0 if model.pinned[i] else 0.25 / roots[i]
    for i in range(len(mesh.length)):
        entry, leaving = squares[i], squares[i + 1]
        drag = linear_drag * motion.speed[i] + mesh.air_drag[i] * (entry + leaving) / 2
        motion.resistance[i] = mesh.steady_force[i] + drag
        motion.force[i] = motion.inertia[i] * (leaving - entry) + motion.resistance[i]


@inner_kernel
def update_rows(
    model: Model, squares: Floats, multiplier: Floats, motion: Motion, rows: Rows
) -> None:
    """Evaluate every row, the energy rows without their energy."""
    vehicle, mesh = model.vehicle, model.mesh
    allowance, other = rows.curves[0], rows.curves[1]
    for i in range(len(mesh.length)):
        rows.speed_terms[0, i] = rows.speed_terms[1, i] = 0.0
    _top_speed_row(model, squares, rows)
    mapped = len(model.tables.power) > 0
    for row in range(MOST_TRACTION, FIRST_ENERGY_ROW if mapped else ROWS):
        weight, share = 0.0, 1.0
        if row == MOST_TRACTION:
            weight = 1.0
            _envelope_curve(vehicle.traction, motion, 0.0, allowance)
            if mapped:
                _cap_for_power(mesh.supply, motion, 0.0, allowance)
            _cap_for_comfort(model, motion, mesh.acceleration, weight, allowance)
        elif row == MOST_BRAKING:
            weight = -1.0
            _envelope_curve(vehicle.electric, motion, 0.0, allowance)
            _envelope_curve(vehicle.friction, motion, 0.0, other)
            for derivative in range(3):
                for i in range(len(mesh.length)):
                    allowance[derivative, i] += other[derivative, i]
            _cap_for_adhesion(vehicle.max_brake, allowance)
            _cap_for_comfort(model, motion, mesh.deceleration, weight, allowance)
        elif row == DRAWN:
            weight, share = 1 / vehicle.traction_efficiency, 0.0
        elif row == REGENERATED:
            weight, share = vehicle.regeneration_efficiency, 0.0
        else:
            share = vehicle.regeneration_efficiency
            _envelope_curve(vehicle.electric, motion, REGENERATION_ROUNDING, allowance)
        _force_row(model, motion, multiplier, rows, row, weight, allowance, share)
    if mapped:
        _envelope_curve(vehicle.electric, motion, REGENERATION_ROUNDING, allowance)
        _cap_for_power(model.prices.regeneration, motion, REGENERATION_ROUNDING, allowance)
        update_mapped_rows(model, multiplier, motion, allowance, rows)

    for i in range(len(mesh.length)):
        if model.pinned[i] and model.pinned[i + 1]:
            # The flat-out run has settled this cell, perhaps right on a limit.
            rows.value[MOST_TRACTION, i] = rows.value[MOST_BRAKING, i] = -1.0


@inner_kernel
def _top_speed_row(model: Model, squares: Floats, rows: Rows) -> None:
    """One parabola keeps the square at the cell's exit between its floor and its top."""
    for i in range(len(squares) - 1):
        scale = model.inverse_top[i + 1]
        share = scale * (squares[i + 1] - model.floor[i + 1])
        rows.value[TOP_SPEED, i] = share * (share - 1) if scale > 0 else -1.0
        rows.by_exit[TOP_SPEED, i] = scale * (2 * share - 1)


@inner_kernel
def _envelope_curve(envelope: Envelope, motion: Motion, rounding: float, curve: Floats) -> None:
    """The most force at each cell's speed, and its two derivatives."""
    force, slope, bend = curve[0], curve[1], curve[2]
    if len(envelope.pieces) == 1:
        steady = envelope.pieces[0, 1]
        for i in range(len(force)):
            force[i], slope[i], bend[i] = steady, 0.0, 0.0
    else:
        for i in range(len(force)):
            force[i], slope[i], bend[i] = curve_force(envelope.pieces, motion.speed[i])
    if envelope.power < math.inf:
        width = rounding * envelope.pieces[0, 1]
        for i in range(len(force)):
            pace = motion.pace[i]
            power = envelope.power * pace
            force[i], slope[i], bend[i] = _lesser(
                (force[i], slope[i], bend[i]),
                (power, -power * pace, 2 * power * pace * pace),
                width,
            )


@inner_kernel
def _cap_for_power(most: Floats, motion: Motion, rounding: float, curve: Floats) -> None:
    force, slope, bend = curve[0], curve[1], curve[2]
    for i in range(len(most)):
        if most[i] < math.inf:
            pace = motion.pace[i]
            power = most[i] * pace
            limited = (power, -power * pace, 2 * power * pace * pace)
            force[i], slope[i], bend[i] = _lesser(
                (force[i], slope[i], bend[i]), limited, rounding * force[i]
            )


@inner_kernel
def _cap_for_adhesion(most: float, curve: Floats) -> None:
    for i in range(curve.shape[1] if most < math.inf else 0):
        if most < curve[0, i]:
            curve[0, i], curve[1, i], curve[2, i] = most, 0.0, 0.0


@inner_kernel
def _cap_for_comfort(
    model: Model, motion: Motion, most: Floats, sign: float, curve: Floats
) -> None:
    """Lower `curve` to the force that gives the `most` acceleration in the direction `sign`."""
    if most[0] == math.inf:
        return
    force, slope, bend = curve[0], curve[1], curve[2]
    for i in range(len(force)):
        drag_slope = model.vehicle.linear_drag + 2 * model.mesh.air_drag[i] * motion.speed[i]
        comfortable = (most[i] + sign * motion.resistance[i], sign * drag_slope, 0.0)
        force[i], slope[i], bend[i] = _lesser((force[i], slope[i], bend[i]), comfortable, 0.0)


@inner_kernel
def _lesser(first: Smooth, second: Smooth, width: float) -> Smooth:
    """The lesser of two functions, with a parabola where they differ by less than `width`."""
    inverse_width = 1 / (width + 1e-100)
    gap, slope_gap = first[0] - second[0], first[1] - second[1]
    overlap = width - abs(gap) if abs(gap) < width else 0.0
    depth = overlap * inverse_width / 2
    share = 1 - depth if gap < 0 else depth
    corner = slope_gap * slope_gap * inverse_width / 2 if overlap > 0 else 0.0
    return (
        (first[0] if gap < 0 else second[0]) - overlap * depth / 2,
        second[1] + share * slope_gap,
        second[2] + share * (first[2] - second[2]) - corner,
    )


@inner_kernel
def _force_row(
    model: Model,
    motion: Motion,
    multiplier: Floats,
    rows: Rows,
    row: int,
    weight: float,
    curve: Floats,
    share: float,
) -> None:
    """weight · force − share · curve(speed) ≤ 0."""
    linear_drag, cells = model.vehicle.linear_drag, len(motion.speed)
    for i in range(cells):
        rows.value[row, i] = weight * motion.force[i] - share * curve[0, i]
    for i in range(cells):
        by_speed = weight * linear_drag - share * curve[1, i]
        drag, inertia = model.mesh.air_drag[i] / 2, motion.inertia[i]
        rows.by_entry[row, i] = weight * (drag - inertia) + by_speed * motion.root_slope[i]
        rows.by_exit[row, i] = weight * (drag + inertia) + by_speed * motion.root_slope[i + 1]
    for i in range(cells):
        rows.speed_terms[0, i] += multiplier[row, i] * (weight * linear_drag - share * curve[1, i])
        rows.speed_terms[1, i] -= multiplier[row, i] * share * curve[2, i]
