"""A journey profile's timing points as a `Journey`."""

from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from coastpoint.domain.errors import InputError
from coastpoint.domain.journey import TIMES, Journey, TimingPoint
from coastpoint.domain.line import MIN_LEG_LENGTH
from coastpoint.domain.units import KMH
from coastpoint.formats.documents import naming
from coastpoint.formats.sfera.elements import choice, duration, number, text
from coastpoint.formats.sfera.route import ARRIVAL_TIMES, Route, Segment

_KINDS = ("Stopping_Point", "Passing_Point", "Skipped_Stopping_Point")


def read_journey(route: Route) -> Journey:
    points = _points(route)
    if len(points) < 2:
        raise InputError("JourneyProfile has fewer than two timing points; add its start and end.")
    notes = _planned_times(route) + _moving_ends(points)
    first, last = points[0], points[-1]
    start = first.latest if first.earliest_departure is None else first.earliest_departure
    if start is None:
        raise InputError(f"{first._label}: the first point has no time; give a departureTime.")
    points[0] = TimingPoint(
        name=first.name, position=first.position, earliest_departure=start, latest_departure=start
    )
    points[-1] = TimingPoint(
        name=last.name, position=last.position, earliest=last.earliest, latest=last.latest
    )
    return Journey(points, name=route.name, warnings=tuple(notes))


def _points(route: Route) -> list[TimingPoint]:
    found: list[TimingPoint] = []
    for segment in route.segments:
        places = {place.get("TP_ID"): place for place in segment.profile.iter("TimingPoint")}
        with naming(segment.label):
            found += [
                _point(route, segment, constraints, _place(constraints, places))
                for constraints in segment.reference.iterfind("TimingPointConstraints")
            ]
    points: list[TimingPoint] = []
    for point in sorted(found, key=_position):
        if points and _position(point) - _position(points[-1]) < MIN_LEG_LENGTH:
            points[-1] = _joined(points[-1], point)
        else:
            points.append(point)
    return points


def _position(point: TimingPoint) -> float:
    return point.position or 0.0


def _place(constraints: Element, places: dict[str | None, Element]) -> Element:
    reference = constraints.find("TimingPointReference/TP_ID_Reference")
    if reference is None:
        raise InputError(
            "TimingPointConstraints has no TP_ID_Reference; name one timing point, and not a zone."
        )
    wanted = text(reference, "TP_ID")
    if wanted not in places:
        raise InputError(f"Its profile has no TimingPoint {wanted!r:.60}; add it, or mend TP_ID.")
    return places[wanted]


def _point(route: Route, segment: Segment, constraints: Element, place: Element) -> TimingPoint:
    with naming(f"timing point {place.get('TP_ID')!r:.60}"):
        location = number(place, "location")
        if location > segment.length:
            raise InputError(
                f"Its location of {location:g} m lies beyond the SP_Length of "
                f"{segment.length:g} m; mend one of them."
            )
        times = (route.seconds(constraints, name) for name in ARRIVAL_TIMES)
        latest = next((time for time in times if time is not None), None)
        window = duration(constraints, "arrivalWindow")
        details = constraints.find("StoppingPointDepartureDetails")
        usual = "Passing_Point" if details is None else "Stopping_Point"
        stop = choice(constraints, "TP_StopSkipPass", _KINDS, usual) == "Stopping_Point"
        departure = dwell = None
        if stop and details is not None:
            departure = route.seconds(details, "departureTime")
            dwell = duration(details, "minimumDwellTime")
        names = (" ".join(each.get("name", "").split()) for each in place.iterfind("TP_Name"))
        return TimingPoint(
            name=next(names, "") or text(place, "TP_ID"),
            position=segment.position(location),
            stop=stop,
            earliest=None if latest is None or window is None else latest - window,
            latest=latest,
            earliest_departure=departure,
            latest_departure=departure,
            min_dwell=dwell or 0.0,
        )


def _joined(one: TimingPoint, other: TimingPoint) -> TimingPoint:
    """A point on a border is in both segments, and either may hold only a part of its times."""
    times: dict[str, Any] = {}
    for name in TIMES:
        given = {getattr(one, name), getattr(other, name)} - {None}
        if len(given) > 1:
            raise InputError(
                f"{one._label} at {_position(one):,.0f} m is listed twice with different times; "
                "make them agree."
            )
        times[name] = given.pop() if given else None
    dwell = max(one.min_dwell, other.min_dwell)
    return replace(one, stop=one.stop or other.stop, min_dwell=dwell, **times)


def _planned_times(route: Route) -> list[str]:
    binding, planned = ARRIVAL_TIMES
    if not any(
        planned in each.attrib and binding not in each.attrib
        for segment in route.segments
        for each in segment.reference.iterfind("TimingPointConstraints")
    ):
        return []
    return [f"{route.name}: {planned} is used where {binding} is missing."]


def _moving_ends(points: list[TimingPoint]) -> list[str]:
    """The file gives no speed at a passing point, so the user has to."""
    notes = []
    for point, (near, far), verb, option in (
        (points[0], points[:2], "starts", "--initial-speed"),
        (points[-1], points[-2:], "ends", "--final-speed"),
    ):
        if point.stop:
            continue
        note = (
            f"The journey {verb} at {point.name}, a passing point. The train stands there unless "
            f"you give {option}."
        )
        leaves = near.latest if near.latest_departure is None else near.latest_departure
        if leaves is not None and far.latest is not None and far.latest > leaves:
            distance = _position(far) - _position(near)
            speed = distance / (far.latest - leaves) / KMH
            note += f" The times average {speed:.0f} km/h over the nearest {distance:,.0f} m."
        notes.append(note)
    return notes
