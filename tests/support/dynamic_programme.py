"""An independent referee: the run of least energy by dynamic programming over speed.

It uses the tests' own physics and none of the solvers' code. For a time multiplier λ it minimises
energy + λ·time over all speeds at each node, so it is not caught in a local optimum. Its run takes
about the time allowed; compare it with a method's run for the very time that it takes.

Traction may pulse from step to step. Each application of the brakes has a price, so they do not.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numba
import numpy as np

import coastpoint as cp
from tests.support.reference import Track
from tests.support.reference_supply import supplied

STEP = 10.0  # m
# Near a stop, a step is at most this share of the distance to it, so that the speed varies little.
STEP_SHARE = 0.1
SPEED_STEP = 0.005  # m/s, in the table of forces.
# Speeds at each node, for the search on the time multiplier and for the run itself.
SEARCH_STATES, STATES = 80, 2400
# The price of applying the brakes (J/kg). With a constant regeneration efficiency the cost is
# convex in the braking force, so pulses gain nothing and it only breaks ties. With a map it is
# about what a hundred metres of pulses would gain.
BRAKE_PRICE, MAPPED_BRAKE_PRICE = 0.01, 2.0
TRACTION, ELECTRIC, BRAKES, CONSTANT = np.arange(4)  # Numba would compile anew for each plain int.
FEW_ROUNDS, MANY_ROUNDS, FEW_PARTS, MANY_PARTS = np.array([2, 30, 2, 64])


class Model(NamedTuple):
    """Forces and energies are divided by the inertial mass."""

    length: np.ndarray
    resistance: np.ndarray  # The part that does not depend on speed.
    davis_c: np.ndarray
    davis_b: float
    acceleration: float
    deceleration: float
    forces: np.ndarray  # By speed: traction, and the two negative ones of ELECTRIC and BRAKES.
    max_power: np.ndarray  # At the wheel, in each step.
    source: np.ndarray  # Each step's index into the next two.
    idle_power: np.ndarray
    costs: np.ndarray  # By source, speed and motor force: energy per metre beyond that of coasting.
    speed_step: float  # These three are the axes of `costs`.
    force_step: float
    least_force: float
    loads: np.ndarray  # Where the traction map has a kink.
    brake_price: float


class Programme:
    """A track in steps. Each of `powers` gives a source's power (W) by motor force and speed."""

    def __init__(self, track, powers, step=STEP, table_size=600):
        self.track, self.nodes = track, _nodes(track, step)
        self.model = _model(track, self.nodes, powers, table_size)
        limits = track.limits(self.nodes) ** 2
        top = np.minimum(np.append(np.inf, limits), np.append(limits, np.inf))
        top[self.nodes.searchsorted(track.stops)] = 0
        top[0], top[-1] = track.scenario.initial_speed**2, track.scenario.final_speed**2
        low = np.empty(len(top))
        _fill_bounds(self.model, low, top)
        self.slowest, self.flat_out = np.sqrt(low), np.sqrt(top)

    def duration(self, speeds):
        return (2 * self.model.length / (speeds[:-1] + speeds[1:])).sum()

    def energies(self, speeds):
        """The energy (J) of each step."""
        found = np.empty(len(speeds) - 1)
        _fill_energies(self.model, speeds, found)
        return found * self.track.inertia

    def best_speeds(self, multiplier, states):
        """The run of least energy + `multiplier` (W/kg) × time."""
        # The cost to go, by node, by speed, and by whether the brakes are already on.
        values, speeds = np.zeros((len(self.nodes), states, 2)), np.empty(len(self.nodes))
        _solve(self.model, self.slowest, self.flat_out, multiplier, values, speeds)
        return speeds

    def search(self, allowed, least=0.0):
        """Bisect the logarithm of the time multiplier above `least`. Yields each, and its run."""
        below, above = -6.0, 8.0
        for _ in range(10):
            middle = (below + above) / 2
            speeds = self.best_speeds(least + np.exp(middle), SEARCH_STATES)
            yield least + np.exp(middle), speeds
            below, above = (middle, above) if self.duration(speeds) > allowed else (below, middle)

    def scored(self, scenario, speeds):
        track = self.track
        behind = {"head": 0, "middle": 0.5, "tail": 1}[scenario.train.reported_point] * track.length
        positions = track.origin + track.direction * (self.nodes - behind)
        return cp.score(scenario, positions=positions, speeds=speeds)


def programme_run(scenario, states=STATES):
    """The programme's run, scored and checked by the simulator. It needs a catenary throughout."""
    track = Track(scenario)
    assert not len(track.gaps)
    assert scenario.train.battery is None

    def power(force, speed):
        return supplied(scenario, force, speed, None, np.zeros(len(force), bool))[0]

    programme = Programme(track, [power])
    least_time = programme.duration(programme.flat_out)
    allowed = scenario.running_time or least_time * (1 + scenario.supplement_percent / 100)
    *_, (multiplier, _) = programme.search(allowed)
    untimed = replace(scenario, running_time=None, supplement_percent=None)
    run = programme.scored(untimed, programme.best_speeds(multiplier, states))
    assert not run.violations, run.violations
    return run


def drawn_kwh(run):
    """The energy drawn. Unlike the net energy, it is never near zero."""
    return run.breakdown.traction_kwh + run.breakdown.auxiliaries_kwh


def excess(run, other):
    """How much more energy a run takes than another, as a share of what the other draws."""
    return (run.energy_kwh - other.energy_kwh) / drawn_kwh(other)


def in_the_time_of(run):
    """The run's scenario, with the very time that the run takes."""
    return replace(run.scenario, running_time=run.running_time, supplement_percent=None)


def _nodes(track, step):
    line = track.scenario.line
    places = [place for place, _ in (*line.speed_limits, *line.gradients)]
    places += [end for tunnel in line.tunnels for end in (tunnel.start, tunnel.end)]
    changes = track.distances(places)
    started = track.starting[:, 1] if track.scenario.train.resistance.starting else []
    changes = np.concatenate((changes, changes + track.length, started, track.gaps.ravel()))
    fixed = track.stops
    for change in changes[(changes > 0) & (changes < track.stops[-1])]:
        if np.abs(fixed - change).min() > 0.02:
            fixed = np.union1d(fixed, [change])
    nodes, stops = [0.0], track.stops.tolist()
    for start, end in pairwise(fixed.tolist()):
        inner = [start]
        while inner[-1] < end:
            to_stop = min(abs(stop - inner[-1]) for stop in stops)
            inner.append(inner[-1] + min(max(STEP_SHARE * to_stop, 0.1), step))
        # Shrink the steps alike, so that the last one ends on the change.
        nodes += [*np.interp(inner[1:-1], (start, inner[-1]), (start, end)), end]
    return np.array(nodes)


def _model(track, nodes, powers, table_size):
    scenario, train, inertia = track.scenario, track.scenario.train, track.inertia
    fastest = 1.05 * max(track.limit.max(), scenario.initial_speed) + 1
    speeds = np.arange(0, fastest, SPEED_STEP)
    forces = np.array([track.traction(speeds), track.electric_brake(speeds), track.brakes(speeds)])
    # Lower the samples beside a convex corner, so that the line between them stays below it.
    forces[:, 1:-1] -= np.maximum(np.diff(forces, 2), 0)
    forces = np.maximum(forces, 0) * np.array([[1], [-1], [-1]]) / inertia

    speed_step, force_step = fastest / table_size, np.ptp(forces[:BRAKES]) / (2 * table_size)
    first, last = int(forces[ELECTRIC].min() / force_step), int(forces[TRACTION].max() / force_step)
    force, speed = np.meshgrid(
        np.arange(first - 2, last + 3) * force_step,
        np.arange(table_size + 2).clip(0.5) * speed_step,
    )
    power = np.array([each(force.ravel() * inertia, speed.ravel()) for each in powers]) / inertia
    power = power.reshape(-1, *force.shape)
    idle = power[:, :, 2 - first].min(axis=1)
    is_constant = not (train.power_chain or hasattr(train.regeneration_efficiency, "loads"))
    return Model(
        length=np.diff(nodes),
        resistance=track.constant_resistance(nodes) / inertia,
        davis_c=(train.resistance.c + track.mean(track.tunnel, nodes)) / inertia,
        davis_b=train.resistance.b / inertia,
        acceleration=train.max_acceleration or np.inf,
        deceleration=train.max_deceleration or np.inf,
        forces=forces,
        max_power=np.where(track.unfed(nodes), track.unfed_power / inertia, np.inf),
        source=np.zeros(len(nodes) - 1, np.intp),
        idle_power=idle,
        costs=(power - idle[:, np.newaxis, np.newaxis]) / speed,
        speed_step=speed_step,
        force_step=force_step,
        least_force=force[0, 0],
        loads=np.array(getattr(train.traction_efficiency, "loads", ()), float) / inertia,
        brake_price=BRAKE_PRICE if is_constant else MAPPED_BRAKE_PRICE,
    )


# These allocate nothing, and counting references to the model's arrays would take most of the time.
_kernel = numba.njit(_nrt=False, error_model="numpy", cache=True)


@_kernel
def _force(model, kind, speed):
    place = min(speed / SPEED_STEP, model.forces.shape[1] - 2.0)
    j = int(place)
    return model.forces[kind, j] + (place - j) * (model.forces[kind, j + 1] - model.forces[kind, j])


@_kernel
def _drag(model, i, speed, other):
    mean_square = (speed * speed + other * other) / 2
    return (
        model.resistance[i] + model.davis_b * (speed + other) / 2 + model.davis_c[i] * mean_square
    )


@_kernel
def _across(model, i, speed, kind, force, rounds, way):
    """The speed at the other end of step `i`: forwards if `way` is 1, and backwards if it is -1."""
    other = speed
    for _ in range(rounds):
        if kind != CONSTANT:
            force = _force(model, kind, (speed + other) / 2)
        if force * (speed + other) / 2 > model.max_power[i]:
            force = model.max_power[i] / ((speed + other) / 2)
        gain = min(
            max(force - _drag(model, i, speed, other), -model.deceleration), model.acceleration
        )
        other = np.sqrt(max(speed * speed + way * 2 * model.length[i] * gain, 0.0))
    return other


@_kernel
def _fill_bounds(model, low, top):
    """Lower `top` to the flat-out run, and find the least v² from which the train can go on."""
    last = len(top) - 1
    for i in range(last - 1, 0, -1):
        top[i] = min(
            top[i], _across(model, i, np.sqrt(top[i + 1]), BRAKES, 0.0, MANY_ROUNDS, -1.0) ** 2
        )
    for i in range(last - 1):
        if top[i + 1] > 0:  # A train that starts too fast can only brake.
            braked = _across(model, i, np.sqrt(top[i]), BRAKES, 0.0, MANY_ROUNDS, 1.0) ** 2
            pulled = _across(model, i, np.sqrt(top[i]), TRACTION, 0.0, MANY_ROUNDS, 1.0) ** 2
            top[i + 1] = min(max(top[i + 1], braked), pulled)
    low[0], low[last] = top[0], top[last]
    for i in range(last - 1, 0, -1):
        needed = _across(model, i, np.sqrt(low[i + 1]), TRACTION, 0.0, MANY_ROUNDS, -1.0) ** 2
        low[i] = min(max(needed, min(top[i] / 100, 1.0)), top[i])


@_kernel
def _cost(model, i, speed, after, multiplier):
    """The energy of a step plus the price of its time, and whether it brakes."""
    length, mean = model.length[i], max((speed + after) / 2, 1e-9)
    force = (after * after - speed * speed) / (2 * length) + _drag(model, i, speed, after)
    motors = max(force, _force(model, ELECTRIC, mean)) if force < 0 else force
    row, source = min(mean / model.speed_step, model.costs.shape[1] - 2.0), model.source[i]
    column = min((motors - model.least_force) / model.force_step, model.costs.shape[2] - 2.0)
    j, k, costs = int(row), int(column), model.costs[source]
    near = costs[j, k] + (column - k) * (costs[j, k + 1] - costs[j, k])
    far = costs[j + 1, k] + (column - k) * (costs[j + 1, k + 1] - costs[j + 1, k])
    per_metre = near + (row - j) * (far - near) + (multiplier + model.idle_power[source]) / mean
    return length * per_metre, int(force < -1e-3)


@_kernel
def _fill_energies(model, speeds, energies):
    for i in range(len(energies)):
        energies[i] = _cost(model, i, speeds[i], speeds[i + 1], 0.0)[0]


@_kernel
def _value(values, i, low, top, speed, braking):
    """The cost to go. Speeds are evenly spaced, and the interpolation is linear in v²."""
    spacing = (top - low) / (values.shape[1] - 1)
    if spacing < 1e-12:
        return values[i, 0, braking]
    j = min(int((speed - low) / spacing), values.shape[1] - 2)
    below = low + j * spacing
    share = (speed * speed - below * below) / (spacing * (2 * below + spacing))
    return values[i, j, braking] + share * (values[i, j + 1, braking] - values[i, j, braking])


@_kernel
def _choose(model, low, top, multiplier, values, i, speed, rounds, parts):
    """The least cost to go and its next speed: first with the brakes off, then with them on."""
    # Clipping to these makes a control reach the envelope exactly.
    most = max(min(_across(model, i, speed, TRACTION, 0.0, rounds, 1.0), top[i + 1]), low[i + 1])
    least = min(max(_across(model, i, speed, BRAKES, 0.0, rounds, 1.0), low[i + 1]), most)
    coasting = _across(model, i, speed, CONSTANT, 0.0, rounds, 1.0)
    electric = _across(model, i, speed, ELECTRIC, 0.0, rounds, 1.0)
    named, loads = (most, least, coasting, electric, speed), len(model.loads)
    # Part braking would let the brakes pulse without being released, where a map rewards that.
    shares = parts - 1 if model.brake_price > BRAKE_PRICE else 2 * (parts - 1)
    off = on = np.inf
    after_off = after_on = most
    for control in range(len(named) + loads + shares):
        part = control - len(named) - loads + 1
        if control < len(named):
            after = named[control]
        elif part < 1:
            push = 2 * model.length[i] * model.loads[control - len(named)]
            after = np.sqrt(coasting * coasting + push / (1 + model.length[i] * model.davis_c[i]))
        elif part < parts:
            after = coasting + (most - coasting) * part / parts
        else:
            after = coasting + (least - coasting) * (part - parts + 1) / parts
        if control > 1 and not least < after < most:
            continue
        cost, braking = _cost(model, i, speed, after, multiplier)
        cost += _value(values, i + 1, low[i + 1], top[i + 1], after, braking)
        if cost < on:
            on, after_on = cost, after
        if cost + braking * model.brake_price < off:
            off, after_off = cost + braking * model.brake_price, after
    return off, after_off, on, after_on


@_kernel
def _solve(model, low, top, multiplier, values, speeds):
    states = values.shape[1]
    for i in range(len(top) - 2, 0, -1):
        for j in range(states):
            speed = low[i] + (top[i] - low[i]) * j / (states - 1)
            off, _, on, _ = _choose(
                model, low, top, multiplier, values, i, speed, FEW_ROUNDS, FEW_PARTS
            )
            values[i, j, 0], values[i, j, 1] = off, on
    speeds[0], braking = top[0], 0
    for i in range(len(top) - 1):
        _, off, _, on = _choose(
            model, low, top, multiplier, values, i, speeds[i], MANY_ROUNDS, MANY_PARTS
        )
        speeds[i + 1] = on if braking else off
        braking = _cost(model, i, speeds[i], speeds[i + 1], multiplier)[1]
