"""A line's lists as arrays."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.domain.line import SAME_PLACE, Curve, Line
from coastpoint.identity_cache import cached_by_identity
from coastpoint.simulator.piecewise import ZERO, PiecewiseConstant

# A transition curve is cut into arcs of constant radius, no more than this apart in curvature
# (1/m), and no longer than this (m) unless that would take too many.
ARC_CURVATURE_STEP = 2.5e-4
ARC_LENGTH = 20.0
MAX_ARCS = 256


class LineTables(NamedTuple):
    """Piecewise constant over the line's positions times its direction, so that they ascend."""

    limit: PiecewiseConstant
    gradient: PiecewiseConstant
    curvature: PiecewiseConstant
    cross_section: PiecewiseConstant  # Of tunnels; 0 in the open.
    unelectrified: PiecewiseConstant  # 1 where the line gives no power.


@cached_by_identity
def tables_of(line: Line) -> LineTables:
    return LineTables(
        limit=_sections(line, line.speed_limits),
        gradient=_sections(line, line.gradients),
        curvature=curvatures_of(line),
        cross_section=_cross_sections(line),
        unelectrified=_unelectrified(line),
    )


def altitudes(line: Line, positions: Floats) -> Floats:
    """The track's altitude (m) at these positions."""
    places = np.append(positions, line.stops[0].position) * line.direction
    heights = tables_of(line).gradient.integrals(places)
    return heights[:-1] + (line.start_altitude - heights[-1])


def _sections(line: Line, sections: Sequence[tuple[float, float]]) -> PiecewiseConstant:
    if not sections:
        return ZERO
    starts, values = zip(*sections, strict=True)
    return PiecewiseConstant(np.array(starts[1:], float) * line.direction, np.array(values, float))


def _stretches(line: Line, starts: Floats, ends: Floats, values: Floats) -> PiecewiseConstant:
    """A function that is 0 outside the stretches."""
    edges = np.maximum.accumulate(np.column_stack((starts, ends)).ravel() * line.direction)
    padded = np.append(0.0, np.column_stack((values, np.zeros(len(values)))))
    has_length = np.append(np.diff(edges) > SAME_PLACE, True)
    return PiecewiseConstant(edges[has_length], padded[np.append(True, has_length)])


def curvatures_of(line: Line, split_at: float = math.inf) -> PiecewiseConstant:
    """No arc of a transition curve spans the curvature `split_at`, where a formula may jump."""
    if not line.curves:
        return _sections(line, ())
    curves = np.array([part for curve in line.curves for part in _parts(curve, split_at)])
    length, change = np.abs(curves[:, 1] - curves[:, 0]), np.abs(curves[:, 3] - curves[:, 2])
    needed = np.maximum(change / ARC_CURVATURE_STEP, (change > 0) * length / ARC_LENGTH)
    counts = np.clip(np.ceil(needed), 1, MAX_ARCS).astype(np.intp)
    start, end, first, last = np.repeat(curves, counts, axis=0).T
    width = np.repeat(1 / counts, counts)
    share = (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)) * width
    return _stretches(
        line,
        start + (end - start) * share,
        start + (end - start) * (share + width),
        np.abs(first + (last - first) * (share + width / 2)),
    )


def _parts(curve: Curve, split_at: float) -> list[tuple[float, float, float, float]]:
    """The start, end, first curvature and last curvature of each part of a curve."""
    first, last = 1 / curve.radius, 1 / (curve.end_radius or curve.radius)
    inner = [each for each in (-split_at, split_at) if min(first, last) < each < max(first, last)]
    points = [(curve.start, first)]
    for each in sorted(inner, reverse=last < first):
        share = (each - first) / (last - first)
        points.append((curve.start + share * (curve.end - curve.start), each))
    points.append((curve.end, last))
    return [(start, end, entry, exit_) for (start, entry), (end, exit_) in pairwise(points)]


def _cross_sections(line: Line) -> PiecewiseConstant:
    if not line.tunnels:
        return _sections(line, ())
    tunnels = np.array([(t.start, t.end, t.cross_section) for t in line.tunnels], float)
    return _stretches(line, *tunnels.T)


def _unelectrified(line: Line) -> PiecewiseConstant:
    if not (line.neutral_sections or line.without_catenary):
        return _sections(line, ())
    starts, ends = np.array([*line.neutral_sections, *line.without_catenary]).T
    order = np.argsort(starts * line.direction)
    return _stretches(line, starts[order], ends[order], np.ones(len(starts)))
