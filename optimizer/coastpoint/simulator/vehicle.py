"""The train as the kernels see it, and the forces that it can exert."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Floats2D, cell_kernel
from coastpoint.domain.train import MAX_SPEED, Effort, Train
from coastpoint.domain.units import GRAVITY
from coastpoint.energy.maps import interval_of, max_force_at
from coastpoint.energy.powertrain import Powertrain

# Half the width (m/s) over which a concave corner of a force curve is rounded, at most.
CORNER_WIDTH = 0.5
# A sharp corner is rounded over less, so that the work that is lost in passing it is at most this
# share of the work from rest to there. An electric brake that fades would otherwise lose several %.
CORNER_LOSS = 1e-3
CORNER_DEPTH = 0.02  # Nor may the force at the corner fall by more than this share.
THIRD_REGION_STEP = 0.25  # m/s, between samples of the region where force falls as 1/v².
OVERSPEED_SAMPLES = 32


class ForceLimit(NamedTuple):
    """The limits of traction or of one brake, divided by the inertial mass."""

    power: float
    # Rows of starting speed, and force, slope and half the curvature at that speed.
    pieces: Floats2D


class Vehicle(NamedTuple):
    """A train's forces and powers divided by its inertial mass. A missing limit is infinite.

    With efficiency maps, the efficiencies and the auxiliary power are typical values.
    """

    traction: ForceLimit
    electric: ForceLimit
    friction: ForceLimit
    max_brake: float  # Of both brakes together.
    davis_a: float
    davis_b: float
    davis_c: float
    acceleration: float
    deceleration: float
    traction_efficiency: float
    regeneration_efficiency: float
    auxiliary_power: float


class Control(NamedTuple):
    """The shares of the available traction and brake forces that the driver applies."""

    traction: float
    electric: float
    friction: float


FULL_TRACTION = Control(1.0, 0.0, 0.0)
ZERO_FORCE = Control(0.0, 0.0, 0.0)
ELECTRIC_BRAKE = Control(0.0, 1.0, 0.0)
FULL_BRAKE = Control(0.0, 1.0, 1.0)


def vehicle_of(powertrain: Powertrain) -> Vehicle:
    train = powertrain.train
    inertia, (motoring, braking, all_brakes) = train.inertial_mass, _adhesion_limits(train)
    traction, regeneration, idle = powertrain.typical_efficiencies()
    return Vehicle(
        traction=_force_limit(train, train.traction, motoring),
        electric=_force_limit(train, train.electric_brake, braking),
        friction=_force_limit(train, train.friction_brake, math.inf),
        max_brake=all_brakes / inertia,
        davis_a=train.resistance.a / inertia,
        davis_b=train.resistance.b / inertia,
        davis_c=train.resistance.c / inertia,
        acceleration=train.max_acceleration or math.inf,
        deceleration=train.max_deceleration or math.inf,
        traction_efficiency=traction,
        regeneration_efficiency=regeneration,
        auxiliary_power=idle / inertia,
    )


def stated_limits(train: Train, max_power: Floats, speeds: Floats) -> tuple[Floats, Floats]:
    """The maximum traction and braking per unit of inertial mass, from the train's own tables.

    A `Vehicle` rounds their corners for the solvers, and so allows a little less.
    """
    motoring, braking, all_brakes = _adhesion_limits(train)
    traction, electric, friction = (
        np.zeros(len(speeds))
        if effort is None
        else np.minimum(max_force_at(effort, speeds), adhesion_limit)
        for effort, adhesion_limit in (
            (train.traction, motoring),
            (train.electric_brake, braking),
            (train.friction_brake, math.inf),
        )
    )
    return (
        np.minimum(traction / train.inertial_mass, max_power / np.maximum(speeds, 1e-9)),
        np.minimum(electric + friction, all_brakes) / train.inertial_mass,
    )


def _adhesion_limits(train: Train) -> tuple[float, float, float]:
    """For traction, for the electric brake and for both brakes (N)."""
    if (adhesion := train.adhesion) is None:
        return math.inf, math.inf, math.inf
    weight = GRAVITY * train.total_mass
    return (
        adhesion.traction * adhesion.driven_share * weight,
        adhesion.braking * adhesion.driven_share * weight,
        adhesion.braking * weight,
    )


def _force_limit(train: Train, effort: Effort | None, adhesion_limit: float) -> ForceLimit:
    if effort is None:
        return ForceLimit(math.inf, np.zeros((1, 4)))
    cap, inertia = min(effort.max_force or math.inf, adhesion_limit), train.inertial_mass
    if not (effort.curve or effort.power_falls_from):
        return ForceLimit(
            (effort.max_power or math.inf) / inertia, np.array([[0, cap / inertia, 0, 0]])
        )
    speeds, forces = np.array(effort.curve or [(0.0, cap)], dtype=float).T
    if effort.max_power and effort.power_falls_from:
        # Add the third region (force ∝ 1/v²) to the curve. At lower speeds the power limit binds.
        usual = np.arange(0, 1.2 * train.max_speed + THIRD_REGION_STEP, THIRD_REGION_STEP)
        # A run may start faster still.
        beyond = np.geomspace(usual[-1], 1.5 * MAX_SPEED, OVERSPEED_SAMPLES)
        knots = np.union1d(speeds, np.append(usual, beyond[1:]))
        third_region = effort.max_power * effort.power_falls_from / np.maximum(knots, 0.1) ** 2
        # Lower the samples so that the straight lines between them stay below the true curve.
        binding = np.maximum(knots, max(effort.power_falls_from, 1.0))
        step = np.where(knots < usual[-1], THIRD_REGION_STEP, (beyond[1] / beyond[0] - 1) * knots)
        third_region *= 1 - 0.75 * (step / binding) ** 2
        speeds, forces = knots, np.minimum(np.interp(knots, speeds, forces), third_region)
    if len(speeds) > 1 and cap < math.inf:
        speeds, forces = _capped(speeds, forces, cap)
    pieces = _pieces(speeds.tolist(), (forces / inertia).tolist())
    return ForceLimit((effort.max_power or math.inf) / inertia, pieces)


def _capped(speeds: Floats, forces: Floats, cap: float) -> tuple[Floats, Floats]:
    excess = forces - cap
    crossed = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    share = excess[crossed] / (excess[crossed] - excess[crossed + 1])
    knots = np.union1d(speeds, speeds[crossed] + share * np.diff(speeds)[crossed])
    return knots, np.minimum(np.interp(knots, speeds, forces), cap)


def _pieces(speeds: list[float], forces: list[float]) -> Floats:
    """Straight lines between the points, with parabolas that round the concave corners.

    An optimum can settle on such a corner, and Newton's method needs a curvature there. The
    result never exceeds the table.
    """
    if len(speeds) == 1:
        return np.array([[0.0, forces[0], 0.0, 0.0]])
    gaps = [*(after - before for before, after in pairwise(speeds)), math.inf]
    slopes = [*((forces[i + 1] - forces[i]) / gap for i, gap in enumerate(gaps[:-1])), 0.0]
    pieces = [(0.0, forces[0], slopes[0], 0.0)]
    for i in range(1, len(speeds)):
        width = 0.0
        if slopes[i] < slopes[i - 1]:
            reach = forces[i] / (slopes[i - 1] - slopes[i])
            sharp = min(math.sqrt(3 * CORNER_LOSS * speeds[i] * reach), 4 * CORNER_DEPTH * reach)
            width = min(CORNER_WIDTH, sharp, gaps[i - 1] / 2, gaps[i] / 2)
            half_curvature = (slopes[i] - slopes[i - 1]) / (4 * width)
            pieces.append(
                (
                    speeds[i] - width,
                    forces[i] - width * slopes[i - 1],
                    slopes[i - 1],
                    half_curvature,
                )
            )
        pieces.append((speeds[i] + width, forces[i] + width * slopes[i], slopes[i], 0.0))
    return np.array(pieces)


@cell_kernel
def curve_force(pieces: Floats, speed: float) -> tuple[float, float, float]:
    """The force limit without the power limit, and its first two derivatives by speed."""
    low = interval_of(pieces[:, 0], speed)
    return piece_force(speed - pieces[low, 0], pieces[low, 1], pieces[low, 2], pieces[low, 3])


@cell_kernel
def piece_force(
    beyond: float, force: float, slope: float, half_curvature: float
) -> tuple[float, float, float]:
    """A piece's force and two derivatives, at a speed this far beyond its start."""
    return (
        force + beyond * (slope + beyond * half_curvature),
        slope + 2 * beyond * half_curvature,
        2 * half_curvature,
    )


@cell_kernel
def available_force(force_limit: ForceLimit, speed: float) -> tuple[float, float]:
    """The maximum force at `speed`, and its derivative by speed."""
    force, slope, _ = curve_force(force_limit.pieces, speed)
    if force * speed > force_limit.power:
        force = force_limit.power / speed
        slope = -force / speed
    return force, slope


@cell_kernel
def traction_force(vehicle: Vehicle, max_power: float, speed: float) -> tuple[float, float]:
    """The maximum traction where the source allows `max_power` at the wheel, and its slope."""
    if max_power == 0:
        return 0.0, 0.0
    return available_force(
        ForceLimit(min(vehicle.traction.power, max_power), vehicle.traction.pieces), speed
    )


@cell_kernel
def applied_force(
    vehicle: Vehicle, control: Control, max_power: float, speed: float
) -> tuple[float, float]:
    """The force at the wheel under `control`, and its derivative by speed."""
    if control.traction > 0:
        force, slope = traction_force(vehicle, max_power, speed)
        return control.traction * force, control.traction * slope
    electric, electric_slope = available_force(vehicle.electric, speed)
    friction, friction_slope = available_force(vehicle.friction, speed)
    force = control.electric * electric + control.friction * friction
    if force > vehicle.max_brake:
        return -vehicle.max_brake, 0.0
    return -force, -control.electric * electric_slope - control.friction * friction_slope


@cell_kernel
def averaging_error(
    vehicle: Vehicle, max_power: float, speed: float, force: float, gravity_range: float
) -> float:
    """The error in energy per metre from using the mean of a force that varies over a cell.

    It arises where the force crosses a boundary within the cell: between traction, coasting,
    electric braking and friction braking, or at a force limit.
    """
    electric = available_force(vehicle.electric, speed)[0]
    regeneration = vehicle.regeneration_efficiency
    worst = 0.0
    for edge, cost_jump in (
        (0.0, 1 / vehicle.traction_efficiency - regeneration),
        (-electric, regeneration),
        (applied_force(vehicle, FULL_BRAKE, max_power, speed)[0], 1.0),
        (traction_force(vehicle, max_power, speed)[0], 1.0),
    ):
        beyond = max(1 - abs(force - edge) / gravity_range, 0.0)
        worst = max(worst, cost_jump * beyond * beyond)
    return worst * gravity_range / 8
