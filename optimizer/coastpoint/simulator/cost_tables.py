"""The supply's power as a smooth function of force and speed, convex in force, for optimisers.

A drivetrain is often least efficient at part load. There the table has the power of alternating
between coasting and the best force, which `solvers.pulses` then turns into a profile.
"""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, cell_kernel
from coastpoint.domain.train import Effort, Train
from coastpoint.energy.maps import most_force
from coastpoint.energy.steady import CHARGING, steady_power, typical_efficiencies
from coastpoint.energy.supply import BATTERY, CATENARY, NOTHING, Powertrain
from coastpoint.identity_cache import cached_by_identity
from coastpoint.simulator.route import Route

PULLING, BRAKING = range(2)
SPEEDS, FORCES = 49, 49


class CostTables(NamedTuple):
    """Cubic B-splines on even grids from 0. Forces and powers are over the inertial mass."""

    # By source, side, speed and size of force, with one more point before and two after the grid.
    # The vehicle's auxiliary power is taken off.
    power: Floats
    speed_step: float
    force_steps: Floats  # By side.
    best_force: Floats  # By source and speed: the most efficient traction.


class Cost(NamedTuple):
    """A power, and its derivatives by the size of the force and by speed."""

    power: float
    by_force: float
    by_force_twice: float
    by_speed: float
    by_speed_twice: float


NO_TABLES = CostTables(np.zeros((0, 0, 0, 0)), 1.0, np.ones(2), np.zeros((0, 0)))


def cost_tables(route: Route) -> CostTables:
    if route.has_constant_efficiencies:
        return NO_TABLES
    return _tables(route.powertrain.train, route.powertrain.hvac)


@cached_by_identity
def _tables(train: Train, hvac: float) -> CostTables:
    powertrain, inertia = Powertrain(train, hvac), train.inertial_mass
    speeds = np.linspace(0, train.max_speed, SPEEDS)
    efforts = train.traction, train.electric_brake
    reaches = [_reach(effort, speeds, inertia) for effort in efforts]
    steps = np.array([reach.max() / (FORCES - 1) for reach in reaches])
    power, best_force = np.zeros((4, 2, SPEEDS, FORCES)), np.zeros((4, SPEEDS))
    moving = np.repeat(np.maximum(speeds, 1e-6)[:, np.newaxis], FORCES, axis=1)
    for source in (CATENARY, NOTHING) if train.battery is None else (CATENARY, BATTERY, CHARGING):
        for side, sign in ((PULLING, 1), (BRAKING, -1)):
            forces = np.outer(reaches[side], np.linspace(0, 1, FORCES))
            true = steady_power(powertrain, source, sign * forces, moving)
            if side == BRAKING:
                true = np.minimum.accumulate(true, axis=1)
            else:
                per_newton = (true[:, 1:] - true[:, :1]) / forces[:, 1:]
                best_force[source] = forces[np.arange(SPEEDS), 1 + per_newton.argmin(axis=1)]
            grid = steps[side] * np.arange(FORCES)
            power[source, side] = [_convex(*row, grid) for row in zip(forces, true, strict=True)]
    power -= typical_efficiencies(powertrain)[2]
    # Points mirrored through the ends make the splines pass through the ends, and straight there.
    padded = np.pad(power, ((0, 0), (0, 0), (1, 2), (1, 2)), mode="reflect", reflect_type="odd")
    return CostTables(padded / inertia, float(speeds[1]), steps / inertia, best_force / inertia)


def _reach(effort: Effort | None, speeds: Floats, inertia: float) -> Floats:
    """The forces (N) up to which to sample; never quite 0, so that each speed has a slope."""
    return np.maximum(
        0.0 * speeds if effort is None else most_force(effort, speeds), 1e-3 * inertia
    )


def _convex(forces: Floats, powers: Floats, grid: Floats) -> Floats:
    """The greatest convex function under evenly spaced points, on `grid`, and straight beyond."""
    from scipy.optimize import isotonic_regression

    rises = isotonic_regression(np.diff(powers)).x
    hull = powers[0] + np.append(0.0, rises.cumsum())
    beyond = np.maximum(grid - forces[-1], 0.0) * rises[-1] / forces[1]
    return np.interp(grid, forces, hull) + beyond


@cell_kernel
def cost_at(tables: CostTables, source: int, side: int, force: float, speed: float) -> Cost:
    """The table at a size of force, going on straight beyond its edges."""
    force_step, speed_step = tables.force_steps[side], tables.speed_step
    column, along, along_slope, along_bend = _basis(force / force_step, FORCES)
    row, across, across_slope, across_bend = _basis(speed / speed_step, SPEEDS)
    power = by_force = by_force_twice = by_speed = by_speed_twice = 0.0
    for j in range(4):
        level = slope = bend = 0.0
        for k in range(4):
            point = tables.power[source, side, row + j, column + k]
            level += along[k] * point
            slope += along_slope[k] * point
            bend += along_bend[k] * point
        power += across[j] * level
        by_force += across[j] * slope
        by_force_twice += across[j] * bend
        by_speed += across_slope[j] * level
        by_speed_twice += across_bend[j] * level
    return Cost(
        power,
        by_force / force_step,
        by_force_twice / (force_step * force_step),
        by_speed / speed_step,
        by_speed_twice / (speed_step * speed_step),
    )


_Weights = tuple[float, float, float, float]


@cell_kernel
def _basis(place: float, points: int) -> tuple[int, _Weights, _Weights, _Weights]:
    """The first of four points, and their weights for a value and its two derivatives."""
    inside = place if place > 0 else 0.0
    inside = inside if inside < points - 1 else points - 1.0
    first = int(inside)
    t, outside = inside - first, place - inside
    s = 1 - t
    slopes = (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)
    values = (
        s * s * s / 6 + outside * slopes[0],
        2 / 3 - t * t * (1 - t / 2) + outside * slopes[1],
        2 / 3 - s * s * (1 - s / 2) + outside * slopes[2],
        t * t * t / 6 + outside * slopes[3],
    )
    return first, values, slopes, (s, 3 * t - 2, 3 * s - 2, t)
