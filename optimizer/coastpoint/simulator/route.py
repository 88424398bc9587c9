"""The stretch of line that a scenario drives, as its train meets it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.domain.line import Stop
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import CurveResistance, Resistance
from coastpoint.domain.units import GRAVITY
from coastpoint.simulator.line_tables import tables_of
from coastpoint.simulator.steps import Steps, lowest_under_train
from coastpoint.simulator.vehicle import Vehicle, vehicle_of


class Course(NamedTuple):
    """Properties over distance from the first stop; forces are over the inertial mass."""

    stops: Floats
    limit: Steps
    gravity: Steps
    curving: Steps
    tunnel_drag: Steps
    train_length: float
    initial_speed: float
    final_speed: float


@dataclass(frozen=True)
class Route:
    """A scenario in the kernels' terms, with the way back to the user's."""

    scenario: Scenario
    vehicle: Vehicle
    course: Course
    stops: tuple[Stop, ...]
    direction: float
    warnings: tuple[str, ...]

    @property
    def length(self) -> float:
        return float(self.course.stops[-1])

    def positions(self, distances: Floats) -> Floats:
        """The line's own positions of these distances."""
        return self.stops[0].position + self.direction * distances

    def position(self, distance: float) -> float:
        return float(self.stops[0].position + self.direction * distance)


def route_of(scenario: Scenario) -> Route:
    train, line, stops = scenario.train, scenario.line, scenario.stops
    direction = math.copysign(1.0, stops[-1].position - stops[0].position)
    stop_distances = np.array([abs(stop.position - stops[0].position) for stop in stops], float)
    train_length = 0.0 if scenario.point_mass else float(train.length)
    along_line = direction * line.direction
    weight = GRAVITY * train.total_mass / train.inertial_mass

    def ahead(steps: Steps) -> Steps:
        if not len(steps.edges):
            return steps
        origin = stops[0].position * line.direction
        return steps.seen_from(origin, along_line, train_length, stop_distances[-1])

    tables = tables_of(line)
    limit = lowest_under_train(ahead(tables.limit), train_length)
    cross_sections = ahead(tables.cross_section)
    tunnel_drag, warnings = _tunnel_drag(train.resistance, cross_sections)
    course = Course(
        stops=stop_distances,
        limit=Steps(limit.edges, np.minimum(limit.values, train.max_speed)),
        gravity=ahead(tables.gradient).scaled(along_line * weight),
        curving=curve_resistance(train.resistance.curve, ahead(tables.curvature)).scaled(weight),
        tunnel_drag=tunnel_drag.scaled(1 / train.inertial_mass),
        train_length=train_length,
        initial_speed=float(scenario.initial_speed),
        final_speed=float(scenario.final_speed),
    )
    return Route(scenario, vehicle_of(train), course, stops, direction, warnings)


def curve_resistance(formula: CurveResistance, curvatures: Steps) -> Steps:
    """Röckl's formula, as a share of weight (Kapoor et al., equation 4)."""
    curvature = curvatures.values
    if not curvature.any():
        return curvatures
    tight = curvature * formula.tight_below > 1 + 1e-12
    coefficient = np.where(tight, formula.tight_coefficient, formula.coefficient)
    offset = np.where(tight, formula.tight_offset, formula.offset)
    return Steps(
        curvatures.edges, coefficient * curvature / np.maximum(1 - offset * curvature, 0.5)
    )


def _tunnel_drag(resistance: Resistance, cross_sections: Steps) -> tuple[Steps, tuple[str, ...]]:
    inside = cross_sections.values > 0
    if not inside.any():
        return cross_sections, ()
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
    return Steps(cross_sections.edges, drag), warnings
