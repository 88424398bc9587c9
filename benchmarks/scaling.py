"""Ten times the length, the stops or the timing points, and two threads against one."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import coastpoint as cp
from benchmarks.against_casadi import Afresh
from benchmarks.journeys import hilly_line, timed_line
from benchmarks.timing import median_seconds


def plain(length, stops):
    line = hilly_line(np.linspace(0, length, stops + 1))
    return cp.Scenario(train=cp.load_train("regional"), line=line, supplement_percent=10)


def peak_bytes(call):
    """Kernels allocate nothing, so Python sees all of it."""
    call.prepare()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def sizes():
    print("| From | To | Time | Ratio | Memory | Ratio |\n|---|---|--:|--:|--:|--:|")
    for names, scenarios in (
        (("10 km", "100 km"), (plain(10e3, 1), plain(100e3, 1))),
        (("100 km", "1,000 km"), (plain(100e3, 1), plain(1000e3, 1))),
        (("10 stops on 100 km", "100"), (plain(100e3, 10), plain(100e3, 100))),
        (("20 stops on 100 km", "200 on 1,000 km"), (plain(100e3, 20), plain(1000e3, 200))),
        (("60 timing points on 100 km", "600"), (timed_line(100e3, 60), timed_line(100e3, 600))),
        (
            ("60 timing points on 100 km", "600 on 1,000 km"),
            (timed_line(100e3, 60), timed_line(1000e3, 600)),
        ),
    ):
        calls = [Afresh(scenario) for scenario in scenarios]
        short, long = median_seconds(*calls, rounds=7)
        small, large = map(peak_bytes, calls)
        print(
            f"| {names[0]} | {names[1]} | {short * 1e3:.1f} to {long * 1e3:.1f} ms "
            f"| {long / short:.1f}× | {small / 1e6:.1f} to {large / 1e6:.1f} MB "
            f"| {large / small:.1f}× |"
        )


def threads(count=40):
    scenario = plain(200e3, 10)
    cases = [replace(scenario, supplement_percent=5 + case / 10) for case in range(count)]
    with ThreadPoolExecutor(2) as pool:
        one, two = median_seconds(
            lambda: list(map(cp.optimize, cases)), lambda: list(pool.map(cp.optimize, cases))
        )
    print(f"\n{count} runs of 200 km: two threads are {one / two:.2f} times as fast as one")


if __name__ == "__main__":
    sizes()
    threads()
