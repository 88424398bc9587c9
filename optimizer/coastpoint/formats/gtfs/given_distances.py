"""Checking shape_dist_traveled, row by row, against the coordinates and the times."""

import numpy as np

from coastpoint.formats.gtfs.courses import MAX_CHAIN, Course, Timing, gaps_in, longest_chain
from coastpoint.formats.gtfs.findings import Finding, Remark
from coastpoint.formats.gtfs.geometry import Array, chords
from coastpoint.formats.gtfs.surveys import Survey

# A stop's coordinates may lie this far from where the feed measures to (m).
_SLACK = 200.0
# The least and the most that a given length may be of the surveyed one.
_OF_SHAPE, _OF_STRAIGHT = (0.8, 1.25), (0.9, 2.5)


def checked_legs(
    course: Course, marks: Array, survey: Survey, timing: Timing, remarks: list[Remark]
) -> Array | None:
    """The legs between `marks` (m), with the bad ones replaced. None if no two marks agree."""
    legs = np.diff(marks)
    each = np.arange(len(legs))
    surveyed = np.where(np.isnan(np.diff(survey.points[:, 0])), np.nan, survey.legs)
    if np.all(_agree(legs, surveyed, surveyed, timing.reach(each, each + 1), survey)):
        return legs
    if len(marks) > MAX_CHAIN:
        return legs if np.all(legs > 0) else None
    chain = _agreeing_rows(marks, survey, timing)
    if len(chain) < 2 and not np.all(legs > 0):
        return None
    gaps = gaps_in(chain, len(marks))
    sound = legs.copy()
    for start, end in gaps:
        sound[start:end] = np.nan
    speed = timing.usual_speed(sound)
    for start, end in gaps:
        other = survey.legs[start:end]
        if start in chain and end in chain:
            shares = other if other.sum() > 0 else timing.durations(start, end)
            other = (marks[end] - marks[start]) * shares / shares.sum()
        # Straight lines cannot show that a leg is too long, so the times must do so clearly.
        least = _OF_STRAIGHT[0] * surveyed[start:end]
        may_wind = not survey.follows_shape and np.all(legs[start:end] >= least)
        if _times_favour(legs[start:end], other, start, timing, speed, 2.0 if may_wind else 1.0):
            remarks.append((Finding.DISPUTED, course.leg_name(start, end)))
        else:
            legs[start:end] = other
            dropped = (at for at in course.halts if start <= at <= end and at not in chain)
            remarks += [(Finding.REPLACED, course.stops[at].name) for at in dropped]
    return legs


def _agree(given: Array, least: Array, most: Array, reach: Array, survey: Survey) -> Array:
    """Where the coordinates give no length, only the time can speak against the given one."""
    low, high = _OF_SHAPE if survey.follows_shape else _OF_STRAIGHT
    most = np.where(np.isnan(most), 10 * reach, high * most + _SLACK)
    return np.asarray((given > 0) & ~(given < low * least - _SLACK) & (given <= most))


def _agreeing_rows(marks: Array, survey: Survey, timing: Timing) -> list[int]:
    each = np.arange(len(marks))
    along = np.cumsum([0.0, *np.nan_to_num(survey.legs)])
    given, direct = marks - marks[:, None], chords(survey.points)
    surveyed = np.where(np.isnan(direct), np.nan, along - along[:, None])
    least = surveyed if survey.follows_shape else direct
    agree = _agree(given, least, surveyed, timing.reach(each[:, None], each), survey)
    costs = np.where(agree, np.nan_to_num(np.abs(given - surveyed)), np.inf)
    return longest_chain(costs, np.where(np.isnan(marks), np.inf, 0.0))


def _times_favour(
    given: Array, other: Array, start: int, timing: Timing, speed: float | None, leeway: float
) -> bool:
    """Whether the given legs suit the times as well as the others, within a factor of `leeway`."""
    if not np.all(given > 0):
        return False
    if not (np.all(other > 0) and timing.is_credible):
        return True
    end = start + len(given)
    times, is_timed = timing.durations(start, end), ~np.isnan(timing.running[start:end])
    expected = (speed or other.sum() / times.sum()) * times
    misfit, other_misfit = np.abs(np.log([given, other] / expected))[:, is_timed].sum(axis=1)
    if is_timed.all() and (speed or len(given) > 1):
        return bool(misfit <= other_misfit + np.log(leeway))
    # With few times to go by, the given legs must be clearly better, or nowhere shorter.
    is_better = misfit < other_misfit - np.log(_OF_SHAPE[1]) or np.all(given >= other)
    return bool(is_better) and not timing.is_fast(start, end, given.sum())
