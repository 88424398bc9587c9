"""The part of a line that a scenario covers, in the running direction and for its train."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.domain.conditions import JourneyRestriction
from coastpoint.domain.line import Line, Stop
from coastpoint.domain.scenario import Scenario, placed_journey
from coastpoint.domain.speed_restriction import Interval, lower_envelope
from coastpoint.domain.train import CurveResistance, Resistance, Train, reported_point_share
from coastpoint.domain.units import GRAVITY
from coastpoint.energy.powertrain import Powertrain, powertrain_of
from coastpoint.identity_cache import cached_by_identity
from coastpoint.simulator.line_tables import curvatures_of, tables_of
from coastpoint.simulator.piecewise import ZERO, PiecewiseConstant, constant
from coastpoint.simulator.speed_envelope import SpeedEnvelope, speed_envelope_of
from coastpoint.simulator.time_windows import TimeWindows, time_windows_of
from coastpoint.simulator.vehicle import Vehicle, vehicle_of

MIN_STARTING_DISTANCE = 0.05  # m
UNLIMITED = constant(math.inf)


class TrackProfile(NamedTuple):
    """Properties over distance from the first stop; forces are divided by the inertial mass."""

    stops: Floats
    speed_envelope: SpeedEnvelope
    gravity: PiecewiseConstant
    curves: PiecewiseConstant
    tunnel_drag: PiecewiseConstant
    starting: PiecewiseConstant  # Starting resistance, just after each stop.
    unelectrified: PiecewiseConstant
    max_power_off_wire: PiecewiseConstant  # What the train's own source allows at the wheel.
    max_power: PiecewiseConstant  # What the catenary allows at the wheel.
    train_length: float


@dataclass(frozen=True)
class Route:
    """A scenario as the kernels see it, with the conversion from distances to positions."""

    scenario: Scenario
    powertrain: Powertrain
    vehicle: Vehicle
    track: TrackProfile
    stops: tuple[Stop, ...]
    direction: float
    warnings: tuple[str, ...]
    timing: TimeWindows | None = None
    restrictions: tuple[JourneyRestriction, ...] = ()  # Those of the journey that the train meets.

    @property
    def length(self) -> float:
        return float(self.track.stops[-1])

    def positions(self, distances: Floats) -> Floats:
        """The line's own positions of these distances."""
        return self.stops[0].position + self.direction * distances

    @property
    def reported_offset(self) -> float:
        """The offset (m) from the train's front to the point whose position is reported."""
        return -self.direction * reported_point_share(self.scenario.train) * self.track.train_length

    @property
    def has_uniform_efficiencies(self) -> bool:
        """Whether two constant efficiencies give the energy exactly, all along the route."""
        unelectrified = self.track.unelectrified
        return self.powertrain.has_constant_efficiencies and (
            unelectrified is ZERO or not unelectrified.values.any()
        )

    def position(self, distance: float) -> float:
        return float(self.stops[0].position + self.direction * distance)


def build_route(scenario: Scenario, restrictions: tuple[JourneyRestriction, ...]) -> Route:
    """The scenario's line and train must already include the `restrictions`, except on power."""
    train, line, stops = scenario.train, scenario.line, scenario.stops
    direction = math.copysign(1.0, stops[-1].position - stops[0].position)
    stop_distances = np.array([abs(stop.position - stops[0].position) for stop in stops], float)
    train_length = 0.0 if scenario.point_mass else float(train.length)
    along_line = direction * line.direction
    weight = GRAVITY * train.total_mass / train.inertial_mass

    def ahead(sections: PiecewiseConstant) -> PiecewiseConstant:
        if not len(sections.edges):
            return sections
        origin = stops[0].position * line.direction
        return sections.seen_from(origin, along_line, train_length, stop_distances[-1])

    tables = tables_of(line)
    cross_sections = ahead(tables.cross_section)
    tunnel_drag, warnings = _tunnel_drag(train.resistance, cross_sections)
    powertrain = powertrain_of(train, scenario.weather)
    vehicle, max_power_off_wire = vehicle_and_off_wire_power(train, powertrain.hvac)
    gravity = ahead(tables.gradient).scaled(along_line * weight)
    journey = placed_journey(scenario)
    timing = None if journey is None else time_windows_of(journey)
    track = TrackProfile(
        stops=stop_distances,
        speed_envelope=speed_envelope_of(
            scenario, ahead(tables.limit), train_length, stop_distances, timing
        ),
        gravity=gravity,
        curves=ahead(_curve_resistance_of(line, train.resistance.curve)).scaled(weight),
        tunnel_drag=tunnel_drag.scaled(1 / train.inertial_mass),
        starting=_starting_resistance(scenario, vehicle, gravity, stop_distances),
        unelectrified=ahead(tables.unelectrified),
        max_power_off_wire=max_power_off_wire,
        max_power=_line_power_limits(restrictions, stops[0].position, direction, vehicle, train),
        train_length=train_length,
    )
    return Route(
        scenario, powertrain, vehicle, track, stops, direction, warnings, timing, restrictions
    )


def with_power_off_wire(route: Route, limit: PiecewiseConstant) -> Route:
    return replace(route, track=route.track._replace(max_power_off_wire=limit))


def _line_power_limits(
    restrictions: Sequence[JourneyRestriction],
    origin: float,
    heading: float,
    vehicle: Vehicle,
    train: Train,
) -> PiecewiseConstant:
    """The power at the wheel that the line allows, after the auxiliaries have taken theirs."""
    if not restrictions:
        return UNLIMITED
    stretches = [Interval(-math.inf, math.inf, math.inf)]
    for each in restrictions:
        if each.max_power is not None:
            spare = max(each.max_power / train.inertial_mass - vehicle.auxiliary_power, 0.0)
            at_wheel = spare * vehicle.traction_efficiency
            stretches.append(Interval(*each.distances(origin, heading), at_wheel))
    starts, _, powers = zip(*lower_envelope(stretches), strict=True)
    return PiecewiseConstant(np.array(starts[1:], float), np.array(powers, float))


@cached_by_identity
def vehicle_and_off_wire_power(train: Train, hvac: float) -> tuple[Vehicle, PiecewiseConstant]:
    powertrain = Powertrain(train, hvac)
    max_power = powertrain.max_wheel_power_off_wire() / train.inertial_mass
    return vehicle_of(powertrain), constant(max_power)


def _starting_resistance(
    scenario: Scenario, vehicle: Vehicle, gravity: PiecewiseConstant, stops: Floats
) -> PiecewiseConstant:
    """Extra resistance from each stop to where full traction reaches the starting speed."""
    resistance = scenario.train.resistance
    starts = stops[int(scenario.initial_speed > 0) : -1]
    if not (resistance.starting and len(starts)):
        return ZERO
    extra = resistance.starting / scenario.train.inertial_mass
    surplus = vehicle.traction.pieces[0, 1] - vehicle.davis_a - extra - gravity.at(starts)
    reach = resistance.starting_speed**2 / (2 * np.clip(surplus, 0.01, vehicle.acceleration))
    ends = starts + np.clip(reach, MIN_STARTING_DISTANCE, np.diff(stops)[-len(starts) :] / 2)
    return PiecewiseConstant(
        np.column_stack((starts, ends)).ravel(), np.append(0.0, [extra, 0.0] * len(starts))
    )


@cached_by_identity
def _curve_resistance_of(line: Line, formula: CurveResistance) -> PiecewiseConstant:
    return curve_resistance(formula, curvatures_of(line, 1 / max(formula.tight_below, 1e-9)))


def curve_resistance(formula: CurveResistance, curvatures: PiecewiseConstant) -> PiecewiseConstant:
    """Röckl's formula, as a share of weight (Kapoor et al., equation 4)."""
    curvature = curvatures.values
    if curvatures is ZERO:
        return curvatures
    tight = curvature * formula.tight_below > 1 + 1e-12
    coefficient = np.where(tight, formula.tight_coefficient, formula.coefficient)
    offset = np.where(tight, formula.tight_offset, formula.offset)
    return PiecewiseConstant(
        curvatures.edges, coefficient * curvature / np.maximum(1 - offset * curvature, 0.5)
    )


def _tunnel_drag(
    resistance: Resistance, cross_sections: PiecewiseConstant
) -> tuple[PiecewiseConstant, tuple[str, ...]]:
    if cross_sections is ZERO or not (inside := cross_sections.values > 0).any():
        return ZERO, ()
    if not resistance.tunnel:
        return cross_sections.scaled(0.0), (
            "The line has tunnels, but the train gives no tunnel resistance: they count as open "
            "air, so the energy is too low.",
        )
    known, drags = np.array(sorted(resistance.tunnel)).T
    unknown = {area for area in cross_sections.values[inside] if not known[0] <= area <= known[-1]}
    warnings = tuple(
        f"The train gives no resistance for a tunnel of {area:g} m²; that of the nearest "
        f"cross-section, {np.clip(area, known[0], known[-1]):g} m², is used."
        for area in sorted(unknown)
    )
    drag = np.interp(cross_sections.values, known, drags) * inside
    return PiecewiseConstant(cross_sections.edges, drag), warnings
