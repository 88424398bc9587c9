"""How far each halt is from a trip's first, by the best source that the feed has."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from coastpoint.domain.wording import counted, listed
from coastpoint.formats.gtfs.distance_units import METRES_PER_UNIT, units_by_route
from coastpoint.formats.gtfs.geometry import MAX_OFFSET, Array, legs_along, points_at, straight_legs
from coastpoint.formats.gtfs.routes import ListedTrip
from coastpoint.formats.gtfs.stop_times import Halt
from coastpoint.formats.gtfs.stops import Stop

_NOTES = {
    "unusable": (
        "shape_dist_traveled has gaps or does not rise, and is not used, on {trips} ({ids})."
    ),
    "shape": "Distances are measured along shapes.txt on {trips}.",
    "misfit": (
        f"The shape is absent, or does not pass the stops in turn within {MAX_OFFSET:g} m, on "
        "{trips} ({ids})."
    ),
    "straight": (
        "Distances are straight lines between the stops on {trips} ({ids}). They are too short, "
        "so the energy is too low unless a line gives the lengths; add shapes.txt or "
        "shape_dist_traveled to the feed."
    ),
}


class Course(NamedTuple):
    """All that decides a trip's distances. Many trips share one."""

    route: str
    shape_id: str
    stops: tuple[Stop, ...]
    shape_distances: tuple[float | None, ...]


class _Survey(NamedTuple):
    """A course's legs by its coordinates."""

    legs: Array | None
    follows_shape: bool


def course_of(trip: ListedTrip, halts: Sequence[Halt]) -> Course:
    return Course(
        trip.route.label,
        trip.shape_id,
        tuple(halt.stop for halt in halts),
        tuple(halt.rows[0].shape_distance for halt in halts),
    )


def measure(
    trips_by_course: Mapping[Course, Sequence[str]],
    shapes: Mapping[str, Array],
    stated_unit: str | None,
    notes: list[str],
) -> tuple[dict[str, tuple[float, ...]], dict[str, str]]:
    """Each trip's distances (m), and the fault of each trip that has none."""
    surveys = {course: _survey(course, shapes) for course in trips_by_course}
    given = {c: legs for c in trips_by_course if (legs := _given_legs(c)) is not None}
    units = units_by_route(_scales_by_route(given, surveys), stated_unit, notes)
    distances: dict[str, tuple[float, ...]] = {}
    faults: dict[str, str] = {}
    noted: dict[str, list[str]] = defaultdict(list)
    for course, trip_ids in trips_by_course.items():
        legs = surveys[course].legs
        if course in given:
            legs = given[course] * METRES_PER_UNIT[units[course.route]]
        if legs is None or not np.all(legs > 0):
            faults |= dict.fromkeys(trip_ids, _fault(course, legs))
            continue
        distances |= dict.fromkeys(trip_ids, (0.0, *np.cumsum(legs).round(6).tolist()))
        if course not in given:
            for note in _fallback_notes(course, surveys[course]):
                noted[note] += trip_ids
    notes += [
        text.format(trips=counted(len(noted[note]), "trip"), ids=listed(noted[note]))
        for note, text in _NOTES.items()
        if note in noted
    ]
    return distances, faults


def _given_legs(course: Course) -> Array | None:
    legs = np.diff(np.array(course.shape_distances, float))
    return legs if np.all(legs > 0) else None


def _survey(course: Course, shapes: Mapping[str, Array]) -> _Survey:
    coordinates = [stop.coordinates for stop in course.stops if stop.coordinates]
    if len(coordinates) < len(course.stops):
        return _Survey(None, follows_shape=False)
    points = points_at(coordinates)
    legs = legs_along(shapes[course.shape_id], points) if course.shape_id in shapes else None
    if legs is None:
        return _Survey(straight_legs(points).round(), follows_shape=False)
    return _Survey(legs, follows_shape=True)


def _scales_by_route(
    given: Mapping[Course, Array], surveys: Mapping[Course, _Survey]
) -> dict[str, list[float]]:
    scales: dict[str, list[float]] = defaultdict(list)
    for course, legs in given.items():
        surveyed = surveys[course].legs
        scales[course.route] += [] if surveyed is None else (surveyed / legs)[surveyed > 0].tolist()
    return scales


def _fallback_notes(course: Course, survey: _Survey) -> list[str]:
    notes = ["shape" if survey.follows_shape else "straight"]
    if course.shape_id and not survey.follows_shape:
        notes.append("misfit")
    if any(distance is not None for distance in course.shape_distances):
        notes.append("unusable")
    return notes


def _fault(course: Course, legs: Array | None) -> str:
    if legs is None:
        unplaced = listed(stop.name for stop in course.stops if not stop.coordinates)
        cause = f"There are no coordinates for {unplaced}"
    else:
        at = int(np.argmin(legs))
        cause = f"{course.stops[at].name} and {course.stops[at + 1].name} are at the same place"
    return f"stops.txt: {cause}; mend stop_lat and stop_lon, or give shape_dist_traveled."
