"""The power drawn from each source, as the greatest of a few linear functions of the force.

Each of these lines touches the true power from below, and its slope and intercept are smooth
functions of the speed. Their maximum is close to the convex envelope of the power. A drivetrain is
often least efficient at part load. There the envelope is the mean power of alternating between
coasting and the best force, which `pulses` then turns into a profile.
"""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats, Indices, inner_kernel, kernel, variable
from coastpoint.domain.train import Train
from coastpoint.energy.drivetrain import corner_forces
from coastpoint.energy.maps import max_force_at
from coastpoint.energy.powertrain import CHARGING, OFF_WIRE, Powertrain
from coastpoint.identity_cache import cached_by_identity
from coastpoint.simulator.route import Route, vehicle_and_off_wire_power

SLOPE, INTERCEPT = range(2)
TRACTION_SIDE, BRAKE_SIDE = range(2)
# Knot k lies at k·(k + KNOT_OFFSET) steps. Knots are dense near 0, since a fast train may have to
# run slowly. The power is sampled midway between the knots.
KNOT_OFFSET, INTERVALS = 4.0, 48
_KNOTS = np.arange(INTERVALS + 2) * (np.arange(INTERVALS + 2) + KNOT_OFFSET)
_SPEEDS = np.append(0.0, (_KNOTS[:-1] + _KNOTS[1:]) / 2)
# Shares of the greatest force. The chord between each two gives a line's slope. They are dense near
# 0, where regeneration balances the auxiliaries.
SHARES = np.array([0, 0.002, 0.01, 0.03, 0.07, 0.13, *np.linspace(0.2, 0.9, 8), 0.97, 1])
# A line is kept if it raises the maximum by `MIN_GAIN` of the power at the wheel, in the mean over
# speeds. For small forces, the power at `SHARES[REFERENCE]` counts. Each line slows the solver.
REFERENCE = 7
MIN_GAIN, MAX_LINES_PER_SIDE = 1e-3, 10
# The first line of braking matters even if the auxiliaries are a tiny share of that power.
MIN_FIRST_GAIN = 1e-6
MIN_EXCESS = 1e-4  # A smaller share of the power is no part-load loss.
# Forces are sampled up to at least this (m/s²), so that each speed has a slope.
MIN_FORCE = 1e-3


class CostTables(NamedTuple):
    """Forces and powers are divided by the inertial mass. Braking forces are negative."""

    # Quadratic splines, by line, `SLOPE` or `INTERCEPT`, power of the speed within an interval, and
    # source·`INTERVALS` + interval. They leave out the vehicle's auxiliary power. The lines of
    # traction come first, and each side's lines are in order of the size of the force.
    lines: Floats
    traction_lines: int
    speed_step: float
    best_force: Floats  # By source and sampled speed: the most efficient traction.
    no_load_ratio: float  # The typical cost of a joule at the least traction, over the best.
    has_part_load: Flags  # By side: whether the power lies above its envelope anywhere.

    def best_force_at(self, source: Indices, speed: Floats) -> Floats:
        nearest = (self.speed_step * (_SPEEDS[:-1] + _SPEEDS[1:]) / 2).searchsorted(speed)
        return np.asarray(self.best_force[source, nearest])


def cost_tables(route: Route) -> CostTables:
    """The tables of the sources that can feed the train on this route."""
    powertrain = route.powertrain
    has_gaps = bool(np.count_nonzero(route.track.unelectrified.values))
    sources = CHARGING + 1 if powertrain.store else OFF_WIRE + has_gaps
    return _tables(powertrain.train, powertrain.hvac, sources)


@cached_by_identity
def _tables(train: Train, hvac: float, sources: int) -> CostTables:
    speed_step = train.max_speed / _SPEEDS[-1]
    speeds = np.maximum(speed_step * _SPEEDS, 1e-6)
    forces, powers = _samples(train, hvac, sources, speeds)
    rows = sources * len(speeds)
    candidates, best_force = np.empty((2, len(SHARES) - 1, 2, rows)), np.empty((2, rows))
    has_part_load = np.zeros(2, bool)
    _fill_candidates(forces, powers, candidates, best_force, has_part_load)
    chosen = np.zeros(candidates.shape[:2], bool)
    _choose_lines(candidates, forces, speeds, chosen, np.empty((len(SHARES), rows)))
    force, power = forces[TRACTION_SIDE], powers[TRACTION_SIDE]
    at_no_load = (power[:, 1] - power[:, 0]) / force[:, 1]
    no_load_ratio = float(at_no_load.sum() / candidates[TRACTION_SIDE, 0, SLOPE].sum())
    candidates[BRAKE_SIDE, :, SLOPE] *= -1
    lines = _splines(candidates[chosen].reshape(-1, 2, sources, len(speeds)), speed_step)
    traction_lines = np.count_nonzero(chosen[TRACTION_SIDE])
    best_force = best_force[TRACTION_SIDE].reshape(sources, -1)
    return CostTables(
        lines, int(traction_lines), float(speed_step), best_force, no_load_ratio, has_part_load
    )


def _samples(train: Train, hvac: float, sources: int, speeds: Floats) -> tuple[Floats, Floats]:
    """Sizes of force, and their powers: by side, by source and speed, and by sample.

    The samples are the `SHARES`, and then the corners of the efficiency maps and of the sources.
    """
    powertrain, inertia = Powertrain(train, hvac), train.inertial_mass
    vehicle, off_wire_power = vehicle_and_off_wire_power(train, hvac)
    most = np.zeros((sources, 2, len(speeds), 1))
    efforts = (train.traction, vehicle.traction), (train.electric_brake, vehicle.electric)
    for side, (effort, limit) in enumerate(efforts):
        if effort is not None:
            by_adhesion = limit.pieces[:, 1].max() if train.adhesion else math.inf
            most[:, side, :, 0] = np.minimum(max_force_at(effort, speeds) / inertia, by_adhesion)
    off_wire = most[OFF_WIRE : OFF_WIRE + 1, TRACTION_SIDE, :, 0]
    np.minimum(off_wire, off_wire_power.values[0] / speeds, out=off_wire)
    most = np.maximum(most, MIN_FORCE)
    samples = [most * SHARES, np.minimum(corner_forces(train, speeds) / inertia, most)]
    if train.receptivity < 1 or powertrain.on_board:
        braking = powertrain.corner_braking(sources, speeds) / inertia
        samples.append(np.minimum(braking[:, np.newaxis, :, np.newaxis], most))
    forces = np.concatenate(samples, axis=-1)
    signed = forces * np.reshape((inertia, -inertia), (2, 1, 1))
    grid = np.empty(forces.shape[1:])
    grid[:] = speeds[:, np.newaxis]
    powers = np.array([powertrain.steady_power(*each, grid) for each in enumerate(signed)])
    powers = powers / inertia - vehicle.auxiliary_power
    shape = 2, sources * len(speeds), -1
    return forces.swapaxes(0, 1).reshape(shape), powers.swapaxes(0, 1).reshape(shape)


@kernel
def _fill_candidates(
    forces: Floats, powers: Floats, lines: Floats, best_force: Floats, has_part_load: Flags
) -> None:
    """For each interval between `SHARES`, the line with the envelope's mean slope there."""
    for side in range(2):
        for row in range(forces.shape[1]):
            force, power, found = forces[side, row], powers[side, row], lines[side, :, :, row]
            vertex, slope = _next_vertex(force, power, variable(0))
            best_force[side, row] = force[vertex]
            for j in range(len(found)):
                start, rise = force[j], 0.0
                while force[vertex] < force[j + 1]:
                    start, rise = force[vertex], rise + slope * (force[vertex] - start)
                    vertex, slope = _next_vertex(force, power, vertex)
                mean = (rise + slope * (force[j + 1] - start)) / (force[j + 1] - force[j])
                if side == BRAKE_SIDE:
                    # Braking must neither cost energy, nor return more than traction takes.
                    mean = max(min(mean, 0.0), -lines[TRACTION_SIDE, 0, SLOPE, row])
                intercept = math.inf
                for i in range(len(force)):
                    intercept = min(intercept, power[i] - mean * force[i])
                found[j, SLOPE], found[j, INTERCEPT] = mean, intercept
                excess = power[j + 1] - power[vertex] - slope * (force[j + 1] - force[vertex])
                has_part_load[side] |= excess > MIN_EXCESS * abs(power[j + 1] - power[0]) + 1e-9


@inner_kernel
def _next_vertex(force: Floats, power: Floats, vertex: int) -> tuple[int, float]:
    """The next vertex of the lower convex hull, and the slope up to it (gift wrapping)."""
    following, least = len(SHARES) - 1, math.inf
    for i in range(len(force)):
        width = force[i] - force[vertex]
        if width > 1e-9 * force[i] and power[i] - power[vertex] < least * width:
            following, least = i, (power[i] - power[vertex]) / width
    return following, least if least < math.inf else 0.0


@kernel
def _choose_lines(
    lines: Floats, forces: Floats, speeds: Floats, chosen: Flags, maximum: Floats
) -> None:
    """Start from the first line of traction and the last of braking, and add the best in turn.

    `maximum` is working space for the chosen lines' maximum at each of the `SHARES`.
    """
    count = lines.shape[1]
    for side in range(2):
        line, force = side * (count - 1), forces[side]
        for added in range(MAX_LINES_PER_SIDE):
            chosen[side, line] = True
            for j in range(count + 1):
                for row in range(len(force)):
                    power = _power_on(lines[side, line], row, force[row, j])
                    maximum[j, row] = max(maximum[j, row], power) if added else power
            line, best = -1, 1.0
            for j in range(count):
                # A line gains most at its end that lies further from the line started from.
                end, least = j + 1 - side, len(speeds) * (MIN_GAIN if j else MIN_FIRST_GAIN)
                for first in range(0, len(force), len(speeds)):  # Each source on its own.
                    gain = 0.0
                    for row in range(first, first + len(speeds)):
                        rise = _power_on(lines[side, j], row, force[row, end]) - maximum[end, row]
                        scale = force[row, max(end, REFERENCE)] * max(speeds[row - first], 1.0)
                        gain += max(rise, 0.0) / (scale * least)
                    if gain > best:
                        line, best = j, gain
            if line < 0:
                break


@inner_kernel
def _power_on(line: Floats, row: int, force: float) -> float:
    return float(line[SLOPE, row] * force + line[INTERCEPT, row])


def _splines(samples: Floats, speed_step: float) -> Floats:
    """Quadratic B-splines: the polygon through the samples, with its corners rounded."""
    slope = (samples[..., 1:] - samples[..., :-1]) / (speed_step * (_SPEEDS[1:] - _SPEEDS[:-1]))
    value = samples[..., :-1] + slope * (speed_step * (_KNOTS - _SPEEDS)[:-1])
    widths = speed_step * (_KNOTS[1:-1] - _KNOTS[:-2])
    half_curvature = (slope[..., 1:] - slope[..., :-1]) / (2 * widths)
    splines = np.stack((value[..., :-1], slope[..., :-1], half_curvature), axis=2)
    return splines.reshape(len(samples), 2, 3, -1)
