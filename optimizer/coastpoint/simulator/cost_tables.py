"""The supply's power as a smooth function of force and speed, convex in force, for optimisers.

A drivetrain is often least efficient at part load. There the table has the power of alternating
between coasting and the best force, which `solvers.pulses` then turns into a profile.
"""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices, cell_kernel
from coastpoint.domain.train import Effort, Train
from coastpoint.energy.maps import most_force
from coastpoint.energy.steady import CHARGING, steady_power, typical_efficiencies
from coastpoint.energy.supply import BATTERY, CATENARY, NOTHING, Powertrain
from coastpoint.identity_cache import cached_by_identity
from coastpoint.simulator.route import Route

PULLING, BRAKING = range(2)
# Knot k lies at k·(k + SPREAD) steps. They crowd near 0: a fast train may have to crawl, and
# regeneration meets the auxiliaries at a force that is a sliver of the brake's.
SPREAD = 4.0
SPEEDS, FORCES = 130, 66


class CostTables(NamedTuple):
    """Quadratic B-splines from 0. Forces and powers are over the inertial mass."""

    # By source, side, speed and size of force. The vehicle's auxiliary power is taken off.
    power: Floats
    speed_step: float
    force_steps: Floats  # By side.
    best_force: Floats  # By source and speed: the most efficient traction.

    def best_force_at(self, source: Indices, speed: Floats) -> Floats:
        speeds = self.speed_step * _control_points(SPEEDS)
        return np.asarray(
            self.best_force[source, ((speeds[:-1] + speeds[1:]) / 2).searchsorted(speed)]
        )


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
    speeds, shares = _control_points(SPEEDS), _control_points(FORCES)
    speed_step = train.max_speed / speeds[-1]
    speeds = np.maximum(speed_step * speeds, 1e-6)
    efforts = train.traction, train.electric_brake
    reaches = [_reach(effort, speeds, inertia) for effort in efforts]
    steps = np.array([reach.max() / shares[-1] for reach in reaches])
    power, best_force = np.zeros((4, 2, SPEEDS, FORCES)), np.zeros((4, SPEEDS))
    moving = np.repeat(speeds[:, np.newaxis], FORCES, axis=1)
    for source in (CATENARY, NOTHING) if train.battery is None else (CATENARY, BATTERY, CHARGING):
        for side, sign in ((PULLING, 1), (BRAKING, -1)):
            grid = steps[side] * shares
            forces = np.minimum(grid, reaches[side][:, np.newaxis])
            true = steady_power(powertrain, source, sign * forces, moving)
            if side == BRAKING:
                true = np.minimum.accumulate(true, axis=1)
            else:
                per_newton = (true[:, 1:] - true[:, :1]) / forces[:, 1:]
                best_force[source] = forces[np.arange(SPEEDS), 1 + per_newton.argmin(axis=1)]
            power[source, side] = _convex(forces, true, grid)
    power -= typical_efficiencies(powertrain)[2]
    return CostTables(power / inertia, float(speed_step), steps / inertia, best_force / inertia)


def _control_points(count: int) -> Floats:
    """In steps, midway between the knots. A spline through a straight function there is exact."""
    knots = np.arange(count) * (np.arange(count) + SPREAD)
    return np.append(0.0, (knots[:-1] + knots[1:]) / 2)


def _reach(effort: Effort | None, speeds: Floats, inertia: float) -> Floats:
    """The forces (N) up to which to sample; never quite 0, so that each speed has a slope."""
    return np.maximum(
        0.0 * speeds if effort is None else most_force(effort, speeds), 1e-3 * inertia
    )


def _convex(forces: Floats, powers: Floats, grid: Floats) -> Floats:
    """For each speed, the greatest convex function under the powers, and straight beyond them.

    `forces` follows the `grid` as far as the motors reach, and stays there.
    """
    from scipy.optimize import isotonic_regression

    widths = np.diff(forces)
    counts = (widths > 1e-6 * grid[-1]).sum(axis=1).tolist()
    slopes = np.diff(powers) / np.maximum(widths, 1e-300)
    for row, width, count in zip(slopes, widths, counts, strict=True):
        row[:count] = isotonic_regression(row[:count], weights=width[:count]).x
        row[count:] = row[count - 1]
    return np.column_stack((powers[:, 0], slopes * np.diff(grid))).cumsum(axis=1)


@cell_kernel
def cost_at(tables: CostTables, source: int, side: int, force: float, speed: float) -> Cost:
    """The table at a size of force, going on straight beyond its edges."""
    force_step, speed_step = tables.force_steps[side], tables.speed_step
    column, along, along_slope, along_bend = _basis(force / force_step, tables.power.shape[3])
    row, across, across_slope, across_bend = _basis(speed / speed_step, tables.power.shape[2])
    power = by_force = by_force_twice = by_speed = by_speed_twice = 0.0
    for j in range(3):
        level = slope = bend = 0.0
        for k in range(3):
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


_Weights = tuple[float, float, float]


@cell_kernel
def _basis(place: float, points: int) -> tuple[int, _Weights, _Weights, _Weights]:
    """The first of three points, and their weights for a value and its two derivatives."""
    last_knot = (points - 2) * (points - 2 + SPREAD)
    inside = place if place > 0 else 0.0
    inside = inside if inside < last_knot else last_knot
    first = min(int(math.sqrt(SPREAD * SPREAD / 4 + inside) - SPREAD / 2), points - 3)
    width = 2 * first + 1 + SPREAD
    past, outside = inside - first * (first + SPREAD), place - inside
    # The curvatures of the outer two; the knot at 0 is a double one.
    falling = 2 / (width * (2 * width - 2 if first else width))
    rising = 2 / (width * (2 * width + 2))
    down, up = falling * (past - width), rising * past
    before, after = down * ((past - width) / 2 + outside), up * (past / 2 + outside)
    if outside:
        falling = rising = 0.0
    return (
        first,
        (before, 1 - before - after, after),
        (down, -down - up, up),
        (falling, -falling - rising, rising),
    )
