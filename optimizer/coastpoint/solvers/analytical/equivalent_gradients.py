"""Popa et al.'s reduction of a line to a few equivalent gradients."""

import numpy as np

from coastpoint.domain.line import Line
from coastpoint.domain.train import CurveResistance
from coastpoint.simulator.line_tables import tables_of
from coastpoint.simulator.route import curve_resistance

# Equation 14: an element's length times its difference from the mean may be 4,000 m·‰.
MOST_HEIGHT_ERROR = 4.0


def equivalent_gradients(
    line: Line, *, curve: CurveResistance | None = None
) -> list[tuple[float, float]]:
    """Pairs of position (m) and gradient that stand in for the line's gradients and curves.

    Neighbouring gradients merge into their mean (equation 13) while each passes equation 14. Then
    the mean resistance of the curves on each is added (equations 15 and 16). The result is for
    the line's own direction, and can be a `Line`'s `gradients`.
    """
    tables = tables_of(line)
    start, end = (line.stops[i].position * line.direction for i in (0, -1))
    changes = tables.gradient.changes()
    edges = np.concatenate(([start], changes[(changes > start) & (changes < end)], [end]))
    lengths, gradients = np.diff(edges), tables.gradient.at(edges[:-1])
    firsts = [0]
    for last in range(1, len(lengths)):
        group = slice(firsts[-1], last + 1)
        mean = np.average(gradients[group], weights=lengths[group])
        if (lengths[group] * np.abs(gradients[group] - mean)).max() > MOST_HEIGHT_ERROR:
            firsts.append(last)
    bounds = np.append(edges[firsts], end)
    curving = curve_resistance(curve or CurveResistance(), tables.curvature)
    totals = np.diff(tables.gradient.integrals(bounds) + curving.integrals(bounds)) / np.diff(
        bounds
    )
    return list(zip((bounds[:-1] * line.direction).tolist(), totals.tolist(), strict=True))
