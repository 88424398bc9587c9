"""Timing that is fair between contenders on a noisy machine."""

import statistics
import time


def median_seconds(*calls, rounds=9, least_seconds=0.1):
    """The median time of each call, once warm. The calls take turns, round by round.

    If a call has a `prepare` method, that runs before each call and is not timed.
    """
    samples = [[] for _ in calls]
    for call in calls:
        call()
    for _ in range(rounds):
        for call, taken in zip(calls, samples, strict=True):
            turn_ends = time.perf_counter() + least_seconds
            while time.perf_counter() < turn_ends:
                if hasattr(call, "prepare"):
                    call.prepare()
                started = time.perf_counter()
                call()
                taken.append(time.perf_counter() - started)
    return [statistics.median(taken) for taken in samples]
