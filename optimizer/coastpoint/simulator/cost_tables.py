"""The supply's power as a smooth function of force and speed, convex in force, for optimisers.

A drivetrain is often least efficient at part load. There the table has the power of alternating
between coasting and the best force, which `solvers.pulses` then turns into a profile.
"""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats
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


def cost_tables(route: Route) -> CostTables:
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
