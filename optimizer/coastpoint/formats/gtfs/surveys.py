"""A course's legs by its coordinates: along the shape, or else straight."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastpoint.formats.gtfs.courses import Course, Timing
from coastpoint.formats.gtfs.distance_units import unit_near
from coastpoint.formats.gtfs.findings import Finding, Remark
from coastpoint.formats.gtfs.geometry import Array, Fit, Shape, straight_legs

# Another way counts as shorter below this share of the length.
_SHORTER = 0.75


class Survey(NamedTuple):
    """`points` are NaN for stops without a place, and `legs` where nothing gives a length."""

    points: Array
    legs: Array
    follows_shape: bool
    remarks: list[Remark]


def survey(course: Course, points: Array, timing: Timing, shape: Shape | None) -> Survey:
    remarks: list[Remark] = []
    placed = np.flatnonzero(~np.isnan(points[:, 0])).tolist()
    legs = np.full(len(points) - 1, np.nan)
    if len(placed) < 2:
        return Survey(points, legs, False, remarks)
    fit = shape.fit(points[placed]) if shape else None
    if shape and not fit:
        placed, shape = _on_shape(course, points, placed, shape, remarks)
        fit = shape.fit(points[placed]) if shape else None
    if shape:
        spans = _along(course, points, placed, timing, shape, fit, remarks)
        remarks.append((Finding.SHAPE, ""))
    else:
        spans = straight_legs(points[placed]).round()
        remarks += [(Finding.STRAIGHT, "")] + [(Finding.MISFIT, "")] * bool(course.shape_id)
    for (start, end), span in zip(pairwise(placed), spans, strict=True):
        durations = timing.durations(start, end)
        legs[start:end] = span * (durations / durations.sum())
    _extend(legs, placed, timing, shape, fit)
    unplaced = set(course.halts) - set(placed)
    remarks += [(Finding.ESTIMATED, course.stops[at].name) for at in sorted(unplaced)]
    points = np.where(np.isin(np.arange(len(points)), placed)[:, None], points, np.nan)
    return Survey(points, legs, shape is not None, remarks)


def _on_shape(
    course: Course, points: Array, placed: list[int], shape: Shape, remarks: list[Remark]
) -> tuple[list[int], Shape | None]:
    """One stop off the shape is misplaced. Several in a row, or an end, are where it leaves it."""
    near = shape.passes(points[placed])
    if near.sum() < max(2, len(placed) / 2):
        return placed, None
    off = [at for at, is_near in zip(placed, near, strict=True) if not is_near]
    remarks += [(Finding.OFF_SHAPE, course.stops[at].name) for at in off]
    lone = np.array(placed[1:-1], int)[near[:-2] & ~near[1:-1] & near[2:]]
    return [at for at in placed if at not in lone], shape


def _along(
    course: Course,
    points: Array,
    placed: list[int],
    timing: Timing,
    shape: Shape,
    fit: Fit | None,
    remarks: list[Remark],
) -> Array:
    """Without a fit, as where a trip turns back on a one-way shape, each leg is measured alone."""
    spans = np.diff(fit.positions) if fit else np.full(len(placed) - 1, np.nan)
    straight, given = straight_legs(points[placed]).round(), np.diff(course.given[placed])
    for leg, (start, end) in enumerate(pairwise(placed)):
        name = course.leg_name(start, end)
        if not fit:
            spans[leg] = shape.shortest_leg(points[[start, end]]) if straight[leg] else 0.0
        is_winding = straight[leg] < _SHORTER * spans[leg]
        if np.isnan(spans[leg]):
            spans[leg] = straight[leg]
            remarks.append((Finding.PARTLY_STRAIGHT, name))
        elif is_winding and not (given[leg] > 0 and unit_near(spans[leg] / given[leg])):
            shortest = shape.shortest_leg(points[[start, end]])
            if straight[leg] and shortest < _SHORTER * spans[leg]:
                is_too_long = _is_too_long(spans, leg, placed, timing)
                spans[leg] = shortest if is_too_long else spans[leg]
                remarks.append((Finding.SHORTER_WAY if is_too_long else Finding.LONGER_WAY, name))
            if straight[leg] <= timing.reach(start, end) < spans[leg]:
                spans[leg] = straight[leg]
                remarks.append((Finding.DETOUR, name))
    return spans


def _is_too_long(spans: Array, leg: int, placed: list[int], timing: Timing) -> bool:
    """Whether a leg would be fast for its kind of railway, or twice as fast as the others."""
    times = np.add.reduceat(timing.running[: placed[-1]], placed[:-1])
    others = np.delete(spans / times, leg)
    if np.any(others > 0) and spans[leg] > 2 * np.nanmedian(others) * times[leg]:
        return True
    return bool(timing.is_fast(placed[leg], placed[leg + 1], spans[leg]))


def _extend(
    legs: Array, placed: list[int], timing: Timing, shape: Shape | None, fit: Fit | None
) -> None:
    """To end stops without a place: to the shape's end if the time suits, else at usual speed."""
    if not np.isnan(legs).any() or not (speed := timing.usual_speed(legs)):
        return
    rests = (fit.positions[0], shape.length - fit.positions[-1]) if shape and fit else (0, 0)
    for (start, end), rest in zip(((0, placed[0]), (placed[-1], len(legs))), rests, strict=True):
        if start < end:
            durations = timing.durations(start, end)
            to_end = rest / durations.sum()
            legs[start:end] = (
                durations * (to_end if 2 / 3 < to_end / speed < 1.5 else speed)
            ).round()
