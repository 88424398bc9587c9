"""From an optimum to instructions that keep its times and do not unsettle the driver."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from coastpoint.advisory.outline import LEAST_PLANNED, Pull, outline_of
from coastpoint.advisory.phase import ACCELERATE, COAST, HOLD
from coastpoint.advisory.rehearsal import CLOSE, Rehearsal
from coastpoint.domain.units import KMH
from coastpoint.simulator.scoring import Score

# What the driver is doing: an action and its target speed.
Following = tuple[str, float | None]

# To spare the driver a change, the train may be this much off its time (s),
PATIENCE = 2.5
# and may keep a speed this far (km/h) from the best.
SAME_HOLD = 3
# A passing point needs watching if the optimum is within this (s) of its window's edge.
NEAR_EDGE = 5.0


def rehearsed(optimum: Score, is_flat_out: bool, following: Following | None) -> Rehearsal:
    """A rehearsal whose last run is the advice."""
    outline = outline_of(optimum)
    rehearsal, pulls = Rehearsal(optimum, outline), outline.pulls
    if is_flat_out:
        whole = Pull(0.0, optimum.time, math.inf, optimum.time, optimum.time)
        rehearsal.drive([whole], 0, len(optimum.times) - 1)
        return rehearsal
    behind = 0.0
    for first, last in pairwise(_anchors(optimum)):
        allowed = optimum.times[last] - optimum.times[first] - behind
        if first == 0:
            pulls, behind = _opened(rehearsal, pulls, last, allowed, following)
        else:
            pulls, behind = rehearsal.tuned(pulls, first, last, allowed)
        if optimum.dwell is not None and last in optimum.dwell.nodes:
            behind = max(behind, 0.0)  # An early train waits.
    return rehearsal


def _anchors(optimum: Score) -> list[int]:
    """The nodes at which the optimum's time is to be kept."""
    nodes, timing = set(optimum.mesh.stop_nodes.tolist()), optimum.route.timing
    if timing is not None and optimum.dwell is not None:
        arrivals = optimum.dwell.schedule.arrivals
        near = np.minimum(timing.latest - arrivals, arrivals - timing.earliest) < NEAR_EDGE
        nodes |= set(optimum.dwell.point_nodes[near].tolist())
    return sorted(nodes)


def _opened(
    rehearsal: Rehearsal, pulls: list[Pull], last: int, allowed: float, following: Following | None
) -> tuple[list[Pull], float]:
    """Tune the first section, carrying on with what the driver is doing where that will do."""
    action, target = following or (None, None)
    if pulls and pulls[0].start < LEAST_PLANNED:
        head, rest = pulls[0], pulls[1:]
        carried = None
        if action in (ACCELERATE, HOLD):
            head = replace(head, start=0.0, least=0.0)
            if action == HOLD and target and abs(head.kmh - target / KMH) <= SAME_HOLD:
                carried = [replace(head, kmh=round(target / KMH), is_settled=True), *rest]
        elif action == COAST and head.start == 0 and head.end < LEAST_PLANNED:
            carried = rest
        elif action is None and rehearsal.optimum.speeds[0] > 0:
            head = replace(head, start=0.0)
        if carried is not None:
            tuned, late = rehearsal.tuned(carried, 0, last, allowed, PATIENCE)
            if abs(late) <= PATIENCE:
                return tuned, late
        pulls = [head, *rest]
    return rehearsal.tuned(pulls, 0, last, allowed, CLOSE)
