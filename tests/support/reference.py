"""The physical conventions, written again from the public classes alone, to check runs against."""

from functools import cached_property
from itertools import pairwise

import numba
import numpy as np

import coastpoint as cp
from coastpoint.domain.journey import conditions_of
from coastpoint.domain.scenario import placed_journey
from tests.support.made_up import imbalance
from tests.support.reference_supply import Cells, link_power, supplied

G = 9.81
STEP = 0.25


class Track:
    """The scenario's line on a fine grid of distances from its first stop."""

    def __init__(self, scenario):
        self.scenario, train, line = scenario, scenario.train, scenario.line
        self.origin = scenario.stops[0].position
        self.direction = np.sign(scenario.stops[-1].position - self.origin)
        self.stops = self.distances([stop.position for stop in scenario.stops])
        self.length = 0.0 if scenario.point_mass else train.length
        self.inertia = train.mass * train.rotating_mass_factor + train.load

        places = [place for place, _ in (*line.gradients, *line.speed_limits)]
        places += [end for part in (*line.curves, *line.tunnels) for end in (part.start, part.end)]
        grid = np.arange(-self.length - 2, self.stops[-1] + 2, 1.0)
        self.grid = np.union1d(grid, np.clip(self.distances(places), grid[0], grid[-1]))
        middles = self.origin + self.direction * (self.grid[:-1] + self.grid[1:]) / 2
        self.slope = self._held(line.gradients, middles) * self.direction * line.direction
        self.starting = self._starting()
        self.slope += sum(self._roeckl(curve, middles) for curve in line.curves)
        gaps = self.distances([*line.neutral_sections, *line.without_catenary])
        self.gaps = np.sort(gaps.reshape(-1, 2))
        self.tunnel = np.zeros(len(middles))
        for tunnel in line.tunnels if train.resistance.tunnel else ():
            inside = (middles - tunnel.start) * (middles - tunnel.end) < 0
            areas, drags = zip(*sorted(train.resistance.tunnel), strict=True)
            self.tunnel[inside] = np.interp(tunnel.cross_section, areas, drags)
        self.limit = np.minimum(self._held(line.speed_limits, middles), train.max_speed)

    def distances(self, positions):
        return (np.asarray(positions, float) - self.origin) * self.direction

    def _held(self, sections, positions):
        if not sections:
            return np.zeros(len(positions))
        starts, values = np.array(sections).T
        way = self.scenario.line.direction
        return values[np.maximum(np.searchsorted(starts * way, positions * way) - 1, 0)]

    def _starting(self):
        """From and to where the starting resistance acts."""
        train, first = self.scenario.train, int(self.scenario.initial_speed > 0)
        starts, resistance = self.stops[first:-1], train.resistance
        slopes = self.slope[np.searchsorted(self.grid, starts + 1e-6) - 1]
        surplus = self.traction(np.zeros(1)) - resistance.a - resistance.starting
        surplus = (surplus - G * (train.mass + train.load) * slopes) / self.inertia
        reach = resistance.starting_speed**2 / (2 * np.clip(surplus, 0.01, train.max_acceleration))
        return np.c_[starts, starts + np.clip(reach, 0.05, np.diff(self.stops)[first:] / 2)]

    def _roeckl(self, curve, positions):
        share = (positions - curve.start) / (curve.end - curve.start)
        inside = (share > 0) & (share < 1)
        last = 1 / (curve.end_radius or curve.radius)
        radius = 1 / np.abs((1 - share[inside]) / curve.radius + share[inside] * last)
        resistance = np.zeros(len(positions))
        rule = self.scenario.train.resistance.curve
        resistance[inside] = np.where(
            radius >= rule.tight_below,
            rule.coefficient / np.maximum(radius - rule.offset, radius / 2),
            rule.tight_coefficient / np.maximum(radius - rule.tight_offset, radius / 2),
        )
        return resistance

    def mean(self, values, nodes):
        """The mean under the train and along each cell."""
        if not values.any():
            return np.zeros(len(nodes) - 1)
        changes = np.flatnonzero(np.diff(values, prepend=np.nan))
        grid, values = np.append(self.grid[changes], self.grid[-1]), values[changes]
        widths = np.diff(grid).astype(np.longdouble)
        once = np.append(0, np.cumsum(values * widths))
        twice = np.append(0, np.cumsum((once[:-1] + once[1:]) / 2 * widths))

        def integrals(places):
            i = np.searchsorted(grid, places, side="right") - 1
            past = places.astype(np.longdouble) - grid[i]
            if not self.length:
                return once[i] + values[i] * past
            return twice[i] + (once[i] + values[i] * past / 2) * past

        if not self.length:
            return (np.diff(integrals(nodes)) / np.diff(nodes)).astype(float)
        swept = integrals(nodes) - integrals(nodes - self.length)
        return (np.diff(swept) / np.diff(nodes) / self.length).astype(float)

    def limits(self, nodes):
        """The lowest limit that any part of the train meets while its front is in each cell."""
        limits = np.full(len(nodes) - 1, np.inf)
        changes = np.flatnonzero(np.diff(self.limit, prepend=np.nan, append=np.nan))
        for first, last in pairwise(changes):
            start, end = self.grid[first] + 1e-6, self.grid[last] + self.length - 1e-6
            cells = slice(max(np.searchsorted(nodes, start) - 1, 0), np.searchsorted(nodes, end))
            limits[cells] = np.minimum(limits[cells], self.limit[first])
        return limits

    def constant_resistance(self, nodes):
        train = self.scenario.train
        force = train.resistance.a + G * (train.mass + train.load) * self.mean(self.slope, nodes)
        for start, end in self.starting if train.resistance.starting else ():
            force += train.resistance.starting * np.diff(nodes.clip(start, end)) / np.diff(nodes)
        return force

    def unfed(self, nodes):
        middles = (nodes[:-1] + nodes[1:])[:, np.newaxis] / 2
        return ((middles > self.gaps[:, 0]) & (middles < self.gaps[:, 1])).any(axis=1)

    @cached_property
    def unfed_power(self):
        """At the wheel: the most that keeps a battery within its power at every speed."""
        train = self.scenario.train
        if train.battery is None:
            return 0.0
        speeds, most = np.linspace(0, train.max_speed, 401)[1:], Cells(train.battery).most_power()
        full, low, high = most_force(train.traction, speeds), 0.0, most
        for _ in range(25):
            power = (low + high) / 2
            base_speed = np.interp(power, np.maximum.accumulate(full * speeds), speeds)
            at = np.append(speeds, base_speed)
            forces = np.minimum(most_force(train.traction, at), power / at)
            needed = link_power(self.scenario, forces, at).max()
            low, high = (power, high) if needed <= most else (low, power)
        return low

    def _grip(self, name, driven=True):
        train = self.scenario.train
        if train.adhesion is None:
            return np.inf
        share = train.adhesion.driven_share if driven else 1
        return getattr(train.adhesion, name) * share * G * (train.mass + train.load)

    def traction(self, speeds):
        return np.minimum(most_force(self.scenario.train.traction, speeds), self._grip("traction"))

    def electric_brake(self, speeds):
        force = most_force(self.scenario.train.electric_brake, speeds)
        return np.minimum(force, self._grip("braking"))

    def brakes(self, speeds):
        force = self.electric_brake(speeds) + most_force(self.scenario.train.friction_brake, speeds)
        return np.minimum(force, self._grip("braking", driven=False))


def most_force(effort, speeds):
    if effort is None:
        return np.zeros(len(speeds))
    force = np.full(len(speeds), effort.max_force or np.inf)
    if effort.curve:
        force = np.minimum(force, np.interp(speeds, *zip(*effort.curve, strict=True)))
    moving = np.maximum(speeds, 1e-9)
    fading = np.minimum((effort.power_falls_from or np.inf) / moving, 1)
    return np.minimum(force, fading * (effort.max_power or np.inf) / moving)


def assert_sound(run):
    """Re-derive time, force and energy from position and speed, and check every limit."""
    scenario = run.scenario
    train, track = scenario.train, Track(scenario)
    rows = {name: column.to_numpy() for name, column in run.to_frame().items()}
    moving = rows["regime"] != "dwell"
    behind = {"head": 0, "middle": 0.5, "tail": 1}[train.reported_point] * track.length
    nodes = track.distances(rows["position_m"][moving]) + behind
    speeds = rows["speed_kmh"][moving] / 3.6
    lengths, mean = np.diff(nodes), (speeds[:-1] + speeds[1:]) / 2
    acceleration = np.diff(speeds**2) / (2 * lengths)
    drag = train.resistance.c + track.mean(track.tunnel, nodes)
    force = (
        track.inertia * acceleration + track.constant_resistance(nodes) + train.resistance.b * mean
    )
    force += drag * (speeds[:-1] ** 2 + speeds[1:] ** 2) / 2
    brakes, unfed, time = track.brakes(mean), track.unfed(nodes), (lengths / mean).sum()
    traction = track.traction(mean)
    if unfed.any():
        traction = np.where(unfed, np.minimum(traction, track.unfed_power / mean), traction)

    assert 0 < lengths.min() <= lengths.max() <= 100 + 1e-9
    assert abs(time - run.running_time) < 1e-6 * time
    # Transition curves are arcs in the simulator and smooth here.
    slack = track.inertia * (0.01 if scenario.line.curves else 2e-4)
    scale = np.abs(force) @ lengths + G * train.mass * np.abs(track.slope).mean() * nodes[-1]
    _assert_energy(run, rows, track, nodes, mean, force, 2e-3 * scale + 1)
    _assert_restrictions(run, rows, track, behind)
    _assert_windows(run, track, nodes, speeds)
    assert (force <= traction + slack).all()
    assert (-force <= brakes + slack).all()
    assert np.interp(track.stops[1:-1], nodes, speeds).max(initial=0) < 1e-3
    assert abs(speeds[0] - scenario.initial_speed) < 1e-3
    assert abs(speeds[-1] - scenario.final_speed) < 1e-3
    if not any("comfort" in warning for warning in run.warnings):
        assert acceleration.max() <= (train.max_acceleration or np.inf) + 2e-4
        assert -acceleration.min() <= (train.max_deceleration or np.inf) + 2e-4
    too_fast = np.maximum(speeds[:-1], speeds[1:]) > track.limits(nodes) + 2e-3
    if too_fast.any():
        assert any("starts too fast" in warning for warning in run.warnings)
        before = slice(int(np.flatnonzero(too_fast)[-1]))
        at_comfort = -acceleration > (train.max_deceleration or np.inf) - 2e-4
        assert (at_comfort | (-force > 0.97 * brakes - slack))[before].all()


def _assert_energy(run, rows, track, nodes, speeds, force, tolerance):
    """The energy at the supply and a battery's charge, with the time that is spent at stops."""
    scenario, lengths, standing = run.scenario, np.diff(nodes), rows["regime"][:-1] == "dwell"
    # A map that is 0 at no load would magnify the error of the curves, so once the run's own
    # forces are found right, they are the ones to follow to the supply.
    stated = rows["force_kn"][:-1][~standing] * 1e3
    assert np.abs(np.cumsum((stated - force) * lengths)).max() < tolerance
    assert abs((np.abs(stated) - np.abs(force)) @ lengths) < tolerance
    motors = np.maximum(stated, -track.electric_brake(speeds))
    if "electric_brake_kn" in rows:
        electric = rows["electric_brake_kn"][:-1][~standing] * 1e3
        motors = np.where(stated < 0, np.maximum(motors, electric), motors)
    stops, unfed = np.flatnonzero(standing) - np.arange(standing.sum()), track.unfed(nodes)
    durations = np.insert(lengths / speeds, stops, np.diff(rows["time_s"])[standing])
    power, charge, terminal = supplied(
        scenario,
        np.insert(motors, stops, 0),
        np.insert(speeds, stops, 0),
        durations,
        np.insert(unfed, stops, unfed[stops - 1] & unfed[stops]),
    )
    assert abs(power @ durations - run.energy_kwh * 3.6e6) < tolerance
    assert abs(rows["power_kw"][:-1] @ np.diff(rows["time_s"]) / 3600 - run.energy_kwh) < 1e-6
    assert imbalance(run) < 1e-9
    if (battery := scenario.train.battery) is not None:
        assert np.abs(charge - rows["soc_percent"] / 100).max() < 1e-3
        assert battery.min_charge - 1e-3 < charge.min() <= charge.max() < battery.max_charge + 1e-9
        assert rows["soc_percent"].min() / 100 > battery.min_charge - 2e-5
        assert (terminal < 1.002 * Cells(battery).most_power_at(charge[:-1])).all()


def _assert_restrictions(run, rows, track, behind):
    """Each of a journey's restrictions that is in force while the train is on it."""
    conditions = run.scenario.journey and conditions_of(run.scenario.journey)
    if not conditions:
        return
    front, speeds = track.distances(rows["position_m"]) + behind, rows["speed_kmh"] / 3.6
    clock, force = rows["time_s"] + run.scenario.journey.start, rows["force_kn"][:-1] * 1e3
    train = run.scenario.train
    for each in conditions.restrictions:
        near, far = np.sort(track.distances([each.start, each.end]))
        in_force = (clock[1:] > (each.from_time or -np.inf)) & (
            clock[:-1] < (each.until_time or np.inf)
        )
        begun = in_force & (front[1:] > near + 0.02)
        at_front = begun & (front[:-1] < far - 0.02)
        under = at_front if each.front_only else begun & (front[:-1] < far + track.length - 0.02)
        if each.speed and not any("starts too fast" in warning for warning in run.warnings):
            assert (np.maximum(speeds[:-1], speeds[1:])[under] < each.speed + 2e-3).all()
        if each.adhesion:
            assert (
                np.abs(force[under]) < 1.001 * each.adhesion * G * (train.mass + train.load)
            ).all()
        drawn = rows.get("catenary_power_kw", rows["power_kw"])[:-1][at_front] * 1e3
        if each.neutral_section:
            assert (force[at_front] < 2e-4 * track.inertia).all() or (
                train.battery and not drawn.any()
            )
        # With a map or a power chain, the limit is converted at a typical efficiency.
        if each.max_power and not (
            train.power_chain or hasattr(train.traction_efficiency, "loads")
        ):
            charging = train.battery.charging_power if train.battery else 0
            assert (drawn < 1.002 * (each.max_power + charging)).all()


def _assert_windows(run, track, nodes, speeds):
    """Only the departures from stops are taken from the run."""
    if run.scenario.journey is None or run.method in ("flat-out", "style", "given"):
        return
    times = np.append(0, np.cumsum(2 * np.diff(nodes) / (speeds[:-1] + speeds[1:])))
    waited = run.scenario.journey.start
    for passage in run.passages[1:]:
        point = passage.point
        node = np.abs(nodes - track.distances(point.position)).argmin()
        arrival = times[node] + waited
        assert abs(nodes[node] - track.distances(point.position)) < 1e-3
        assert _between(arrival, point.earliest, point.latest, 0.051)
        if not point.stop:
            assert _between(speeds[node], point.min_speed, point.max_speed, 2e-3)
        elif passage is not run.passages[-1]:
            leaving = passage.departure
            assert leaving > arrival + point.min_dwell - 1e-3
            assert _between(leaving, point.earliest_departure, point.latest_departure, 0.051)
            waited += leaving - arrival


def _between(value, low, high, slack):
    return (low is None or value > low - slack) and (high is None or value < high + slack)


def minimum_time(scenario, strength=1.0):
    """The flat-out time by small explicit steps, or None if the train cannot make the run.

    `strength` scales traction and brakes, to tell a clear failure from a marginal one.
    """
    train, track = scenario.train, Track(scenario)
    step = min(STEP, track.stops[-1] / 20_000)
    nodes = np.union1d(np.arange(0, track.stops[-1] - step / 2, step), track.stops)
    nodes = np.union1d(nodes, track.gaps.clip(0, track.stops[-1]))
    nodes = nodes[np.append(np.diff(nodes) > 1e-6, True)]
    limits = track.limits(nodes)
    ceiling = np.minimum(np.append(np.inf, limits), np.append(limits, np.inf)) ** 2
    if scenario.final_speed**2 > ceiling[-1]:
        return None
    for point in placed_journey(scenario).points if scenario.journey else ():
        node = np.abs(nodes - track.distances(point.position)).argmin()
        ceiling[node] = min(ceiling[node], (point.max_speed or np.inf) ** 2)
    stops = np.searchsorted(nodes, track.stops[1:] - 1e-5)
    ceiling[stops], ceiling[-1] = 0, scenario.final_speed**2
    speeds = np.arange(0, 1.5 * max(train.max_speed, scenario.initial_speed) + 10, 0.01)
    resisted = train.resistance.b * speeds
    traction = track.traction(speeds)
    traction = traction, np.minimum(traction, track.unfed_power / np.maximum(speeds, 1e-9))
    squares = _sweeps(
        np.diff(nodes),
        ceiling,
        track.constant_resistance(nodes) / track.inertia,
        (train.resistance.c + track.mean(track.tunnel, nodes)) / track.inertia,
        track.unfed(nodes).astype(np.intp),
        (strength * np.array(traction) - resisted) / track.inertia,
        (strength * track.brakes(speeds) + resisted) / track.inertia,
        strength * (train.max_acceleration or np.inf),
        strength * (train.max_deceleration or np.inf),
        scenario.initial_speed**2,
    )
    if not (squares >= 0).all() or (np.abs(squares[stops] - ceiling[stops]) > 1e-9).any():
        return None
    return (2 * np.diff(nodes) / (np.sqrt(squares[:-1]) + np.sqrt(squares[1:]))).sum()


@numba.njit
def _sweeps(
    lengths, ceiling, steady, drag, unfed, traction, brakes, acceleration, deceleration, start
):
    def row(square):
        return min(round(np.sqrt(square) * 100), len(brakes) - 1)

    curve = ceiling.copy()
    for i in range(len(lengths) - 1, -1, -1):
        square = curve[i + 1]
        slowing = min(brakes[row(square)] + steady[i] + drag[i] * square, deceleration)
        curve[i] = min(ceiling[i], square + 2 * lengths[i] * slowing)
        if curve[i] < 0:
            return curve
    squares = np.full(len(curve), float(start))
    for i in range(len(lengths)):
        square = squares[i]
        against = steady[i] + drag[i] * square
        surplus = traction[unfed[i], row(square)] - against
        pulled = square + 2 * lengths[i] * min(surplus, acceleration)
        squares[i + 1] = min(pulled, curve[i + 1])
        if square > curve[i]:
            braked = square - 2 * lengths[i] * min(brakes[row(square)] + against, deceleration)
            squares[i + 1] = max(squares[i + 1], braked)
        if squares[i + 1] < 0:
            break
    return squares


def check_outcome(scenario, optimize):
    """A sound run that is on time, or a refusal that the small-step sweep confirms."""
    try:
        run = optimize(scenario)
    except cp.InfeasibleError:
        assert minimum_time(scenario, strength=0.995) is None
        return None
    assert_sound(run)
    assert run.running_time <= run.minimum_time * (1 + scenario.supplement_percent / 100) + 0.05
    assert run.energy_kwh <= run.flat_out_energy_kwh + 1e-3 * abs(run.flat_out_energy_kwh) + 1e-4
    return run
