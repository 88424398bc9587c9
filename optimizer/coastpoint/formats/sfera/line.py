"""The segment profiles along a journey as a `Line`."""

import heapq
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from coastpoint.domain.errors import InputError
from coastpoint.domain.journey import Journey
from coastpoint.domain.line import SAME_PLACE, Curve, Line, Tunnel
from coastpoint.domain.units import KMH, PERMILLE
from coastpoint.formats.documents import naming
from coastpoint.formats.sfera.elements import choice, number
from coastpoint.formats.sfera.route import Route, Segment
from coastpoint.formats.sfera.unused import unused

MAX_RADIUS = 65_535
# Assumed (m²) by a word of the tunnel's category, since the file has no cross-section.
CROSS_SECTIONS = {"single": 45.0, "double": 80.0, "wide": 100.0}


class Stretch(NamedTuple):
    start: float
    end: float
    value: float


def read_line(route: Route, journey: Journey) -> Line:
    limits: list[Stretch] = []
    gradients: list[Stretch] = []
    curves: list[Stretch] = []
    tunnels: list[Stretch] = []
    notes: list[str] = []
    for segment in route.segments:
        with naming(segment.label):
            limits += _limits(segment, notes)
            limits += _restrictions(route, segment, journey, notes)
            gradients += _gradients(segment, notes)
            for table in segment.profile.iterfind("SP_Characteristics/Curves"):
                curves += _steps(segment, table, "Curve", lambda row: number(row, "curveRadius"))
            tunnels += _tunnels(segment, notes)
    return Line(
        stops=journey._stops,
        speed_limits=[(each.start, each.value) for each in _lowest(limits)],
        gradients=[(each.start, each.value) for each in _lowest(gradients)],
        curves=[Curve(*each) for each in _lowest(curves) if 0 < each.value <= MAX_RADIUS],
        tunnels=[Tunnel(*each) for each in _lowest(tunnels)],
        name=f"{journey._stops[0].name} to {journey._stops[-1].name}",
        warnings=tuple(f"{route.name}: {note}" for note in dict.fromkeys(notes + unused(route))),
    )


def _limits(segment: Segment, notes: list[str]) -> Iterator[Stretch]:
    tables = segment.profile.findall("SP_Characteristics/StaticSpeedProfile")
    if not tables:
        raise InputError("It has no StaticSpeedProfile; add its speed limits.")
    if len(tables) > 1:
        notes.append("Of a segment's several static speed profiles, the lowest limit is used.")
    for table in tables:
        yield from _steps(segment, table, "StaticSpeedProfile", _limit)


def _limit(row: Element) -> float | None:
    # A change may concern only one category of trains.
    if "SSP_Speed" not in row.attrib and row.tag.endswith("Change"):
        return None
    return number(row, "SSP_Speed", 1) * KMH


def _restrictions(
    route: Route, segment: Segment, journey: Journey, notes: list[str]
) -> Iterator[Stretch]:
    for constraint in segment.reference.iterfind("TemporaryConstraints"):
        restriction = constraint.find("AdditionalSpeedRestriction")
        if restriction is None:
            continue
        begins, ends = (route.seconds(constraint, name) for name in ("startTime", "endTime"))
        over = ends is not None and ends < journey.start
        to_come = begins is not None and begins > (journey.points[-1].latest or 0.0)
        if over or to_come:
            notes.append(f"A restriction on {segment.label} is not in force during the journey.")
        else:
            yield _area(segment, constraint, number(restriction, "ASR_Speed", 1) * KMH)


def _gradients(segment: Segment, notes: list[str]) -> list[Stretch]:
    def rise(row: Element) -> float:
        value = number(row, "gradientValue") * PERMILLE
        uphill = choice(row, "gradientDirection", ("Uphill", "Downhill")) == "Uphill"
        return value if uphill != segment.reverse or not value else -value

    # GradientAverage is the name before version 3.
    for name in ("Gradient", "GradientAverage"):
        table = segment.profile.find(f"SP_Characteristics/{name}")
        if table is not None:
            return _steps(segment, table, name, rise)
    notes.append("Segments without a Gradient count as level.")
    return [Stretch(segment.start, segment.end, 0.0)]


def _tunnels(segment: Segment, notes: list[str]) -> Iterator[Stretch]:
    for tunnel in segment.profile.iterfind("SP_Areas/Tunnel"):
        category = tunnel.get("tunnelCategory", "").casefold()
        area = CROSS_SECTIONS[next((word for word in CROSS_SECTIONS if word in category), "double")]
        notes.append(f"SFERA gives no tunnel's cross-section; {area:g} m² is assumed.")
        yield _area(segment, tunnel, area)


def _steps(
    segment: Segment, table: Element, name: str, value_of: Callable[[Element], float | None]
) -> list[Stretch]:
    """A start value and its changes. Of those at one location, the last holds."""
    first = table.find(f"{name}Start")
    if first is None:
        raise InputError(f"{table.tag} has no {name}Start; add it.")
    values = {0.0: value_of(first) or 0.0}
    for change in table.iterfind(f"{name}Change"):
        location = number(change, "location")
        with naming(f"at {location:g} m"):
            value = value_of(change)
        if value is not None and location < segment.length:
            values[location] = value
    edges = [*sorted(values), segment.length]
    return [_stretch(segment, near, far, values[near]) for near, far in pairwise(edges)]


def _area(segment: Segment, area: Element, value: float) -> Stretch:
    extent = choice(area, "startEndQualifier", ("Starts", "Ends", "StartsEnds", "WholeSP"))
    near = number(area, "startLocation") if "Starts" in extent else 0.0
    far = number(area, "endLocation") if "Ends" in extent else segment.length
    return _stretch(segment, min(near, segment.length), min(far, segment.length), value)


def _stretch(segment: Segment, near: float, far: float, value: float) -> Stretch:
    start, end = sorted((segment.position(near), segment.position(far)))
    return Stretch(start, end, value)


def _lowest(stretches: list[Stretch]) -> list[Stretch]:
    """In running order and without overlap: the lowest value holds, and equal neighbours join."""
    waiting = sorted(stretches, reverse=True)
    edges = sorted({edge for each in stretches for edge in (each.start, each.end)})
    active: list[tuple[float, float]] = []
    result: list[Stretch] = []
    for start, end in pairwise(edges):
        while waiting and waiting[-1].start <= start:
            stretch = waiting.pop()
            heapq.heappush(active, (stretch.value, stretch.end))
        while active and active[0][1] <= start:
            heapq.heappop(active)
        if not active or end - start < SAME_PLACE:
            continue
        value = active[0][0]
        if result and result[-1].value == value and start - result[-1].end < SAME_PLACE:
            result[-1] = result[-1]._replace(end=end)
        else:
            result.append(Stretch(start, end, value))
    return result
