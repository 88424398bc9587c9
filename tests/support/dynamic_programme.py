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
SPEED_STEP, FORCE_STEP, COST_SPEED_STEP = 0.005, 0.002, 0.1  # Of the tables: m/s, m/s², m/s.
# Speeds at each node, for the search on the time multiplier and for the run itself.
SEARCH_STATES, STATES = 80, 2400
# The price of applying the brakes (J/kg). With a constant regeneration efficiency the cost is
# convex in the braking force, so pulses gain nothing and it only breaks ties. With a map it is
# about what a hundred metres of pulses would gain.
BRAKE_PRICE, MAPPED_BRAKE_PRICE = 0.01, 2.0
TRACTION, ELECTRIC, BRAKES, CONSTANT = range(4)


class Model(NamedTuple):
    """Forces and energies are divided by the inertial mass."""

    length: np.ndarray
    resistance: np.ndarray  # The part that does not depend on speed.
    davis_c: np.ndarray
    davis_b: float
    acceleration: float
    deceleration: float
    forces: np.ndarray  # By speed: traction, and the two negative ones of ELECTRIC and BRAKES.
    costs: np.ndarray  # By speed and motor force: energy per metre, beyond that of coasting.
    least_force: float  # That of the first column of `costs`.
    idle_power: float
    loads: np.ndarray  # Where the traction map has a kink.
    brake_price: float


def programme_run(scenario, states=STATES):
    """The programme's run, scored and checked by the simulator. It needs a catenary throughout."""
    track = Track(scenario)
    assert not len(track.gaps)
    nodes = _nodes(track)
    model = _model(track, nodes)
    limits = track.limits(nodes) ** 2
    top = np.minimum(np.append(np.inf, limits), np.append(limits, np.inf))
    top[nodes.searchsorted(track.stops)] = 0
    top[0], top[-1] = scenario.initial_speed**2, scenario.final_speed**2
    low = np.empty(len(top))
    _fill_bounds(model, low, top)
    low, top = np.sqrt(low), np.sqrt(top)

    def duration(speeds):
        return (2 * model.length / (speeds[:-1] + speeds[1:])).sum()

    allowed = scenario.running_time or duration(top) * (1 + scenario.supplement_percent / 100)
    # Bisection on log λ (W/kg).
    below, above = -5.0, 7.0
    for _ in range(9):
        middle = (below + above) / 2
        late = duration(_best_speeds(model, low, top, np.exp(middle), SEARCH_STATES)) > allowed
        below, above = (middle, above) if late else (below, middle)
    speeds = _best_speeds(model, low, top, np.exp(above), states)
    behind = {"head": 0, "middle": 0.5, "tail": 1}[scenario.train.reported_point] * track.length
    run = cp.score(
        replace(scenario, running_time=None, supplement_percent=None),
        positions=track.origin + track.direction * (nodes - behind),
        speeds=speeds,
    )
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


def _nodes(track):
    line = track.scenario.line
    places = [place for place, _ in (*line.speed_limits, *line.gradients)]
    places += [end for tunnel in line.tunnels for end in (tunnel.start, tunnel.end)]
    changes = track.distances(places)
    started = track.starting[:, 1] if track.scenario.train.resistance.starting else []
    changes = np.concatenate((changes, changes + track.length, started))
    fixed = track.stops
    for change in changes[(changes > 0) & (changes < track.stops[-1])]:
        if np.abs(fixed - change).min() > 0.02:
            fixed = np.union1d(fixed, [change])
    nodes = [0.0]
    for start, end in pairwise(fixed):
        inner = [start]
        while inner[-1] < end:
            inner.append(inner[-1] + _step(np.abs(track.stops - inner[-1]).min()))
        # Shrink the steps alike, so that the last one ends on the change.
        nodes += [*np.interp(inner[1:-1], (start, inner[-1]), (start, end)), end]
    return np.array(nodes)


def _step(distance_to_stop):
    return min(max(STEP_SHARE * distance_to_stop, 0.1), STEP)


def _model(track, nodes):
    scenario, train, inertia = track.scenario, track.scenario.train, track.inertia
    fastest = max(train.max_speed, scenario.initial_speed) + 5
    speeds = np.arange(0, fastest, SPEED_STEP)
    forces = np.array([track.traction(speeds), track.electric_brake(speeds), track.brakes(speeds)])
    # Lower the samples beside a convex corner, so that the line between them stays below it.
    forces[:, 1:-1] -= np.maximum(np.diff(forces, 2), 0)
    forces = np.maximum(forces, 0) * np.array([[1], [-1], [-1]]) / inertia

    first, last = int(forces[ELECTRIC].min() / FORCE_STEP), int(forces[TRACTION].max() / FORCE_STEP)
    force, speed = np.meshgrid(
        np.arange(first - 2, last + 3) * FORCE_STEP,
        np.arange(0, fastest, COST_SPEED_STEP).clip(1e-3),
    )
    fed = np.zeros(force.size, bool)
    on_wire = replace(scenario, train=replace(train, battery=None))
    power = supplied(on_wire, force.ravel() * inertia, speed.ravel(), None, fed)[0] / inertia
    power = power.reshape(force.shape)
    idle = power[0, 2 - first]
    is_constant = not (train.power_chain or hasattr(train.regeneration_efficiency, "loads"))
    return Model(
        length=np.diff(nodes),
        resistance=track.constant_resistance(nodes) / inertia,
        davis_c=(train.resistance.c + track.mean(track.tunnel, nodes)) / inertia,
        davis_b=train.resistance.b / inertia,
        acceleration=train.max_acceleration or np.inf,
        deceleration=train.max_deceleration or np.inf,
        forces=forces,
        costs=(power - idle) / speed,
        least_force=force[0, 0],
        idle_power=idle,
        loads=np.array(getattr(train.traction_efficiency, "loads", ()), float) / inertia,
        brake_price=BRAKE_PRICE if is_constant else MAPPED_BRAKE_PRICE,
    )


def _best_speeds(model, low, top, multiplier, states):
    # The cost to go, by node, by speed, and by whether the brakes are already on.
    values, speeds = np.zeros((len(top), states, 2)), np.empty(len(top))
    _solve(model, low, top, multiplier, values, speeds)
    return speeds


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
        top[i] = min(top[i], _across(model, i, np.sqrt(top[i + 1]), BRAKES, 0.0, 30, -1) ** 2)
    for i in range(last - 1):
        top[i + 1] = min(top[i + 1], _across(model, i, np.sqrt(top[i]), TRACTION, 0.0, 30, 1) ** 2)
    low[0], low[last] = top[0], top[last]
    for i in range(last - 1, 0, -1):
        needed = _across(model, i, np.sqrt(low[i + 1]), TRACTION, 0.0, 30, -1) ** 2
        low[i] = min(max(needed, min(top[i] / 100, 1.0)), top[i])


@_kernel
def _cost(model, i, speed, after, multiplier):
    """The energy of a step plus the price of its time, and whether it brakes."""
    length, mean = model.length[i], max((speed + after) / 2, 1e-9)
    force = (after * after - speed * speed) / (2 * length) + _drag(model, i, speed, after)
    motors = max(force, _force(model, ELECTRIC, mean)) if force < 0 else force
    row = mean / COST_SPEED_STEP
    column = min((motors - model.least_force) / FORCE_STEP, model.costs.shape[1] - 2.0)
    j, k, costs = int(row), int(column), model.costs
    near = costs[j, k] + (column - k) * (costs[j, k + 1] - costs[j, k])
    far = costs[j + 1, k] + (column - k) * (costs[j + 1, k + 1] - costs[j + 1, k])
    per_metre = near + (row - j) * (far - near) + (multiplier + model.idle_power) / mean
    return length * per_metre, int(force < -1e-3)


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
    most = max(min(_across(model, i, speed, TRACTION, 0.0, rounds, 1), top[i + 1]), low[i + 1])
    least = min(max(_across(model, i, speed, BRAKES, 0.0, rounds, 1), low[i + 1]), most)
    coasting = _across(model, i, speed, CONSTANT, 0.0, rounds, 1)
    electric = _across(model, i, speed, ELECTRIC, 0.0, rounds, 1)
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
            off, _, on, _ = _choose(model, low, top, multiplier, values, i, speed, 2, 2)
            values[i, j, 0], values[i, j, 1] = off, on
    speeds[0], braking = top[0], 0
    for i in range(len(top) - 1):
        _, off, _, on = _choose(model, low, top, multiplier, values, i, speeds[i], 30, 64)
        speeds[i + 1] = on if braking else off
        braking = _cost(model, i, speeds[i], speeds[i + 1], multiplier)[1]
