"""The time of many timing points, and random journeys against a known run and against Pyomo."""

from functools import partial

import numpy as np

import coastpoint as cp
from benchmarks.timing import median_seconds
from tests.support.made_up import line
from tests.support.random_problems import random_journey_scenario


def timed_line(length, points):
    """Hills and changing limits; windows of 10 s around an evenly slowed flat-out run."""
    rng, train = np.random.default_rng(1), cp.load_train("regional")
    places = np.linspace(0, length, points)
    stops = {*places[::6], length}
    hilly = line(
        stops=sorted(stops),
        limits=[(at, rng.choice([100, 120, 140, 160])) for at in np.arange(0, length, 4000)],
        gradients=[(at, rng.uniform(-12, 12)) for at in np.arange(0, length, 800)],
    )
    flat_out = cp.simulate(train, hilly).to_frame()
    times = 1.1 * np.interp(places, flat_out.position_m, flat_out.time_s)
    listed, dwelt = [cp.TimingPoint(position=0)], 0.0
    for place, time in zip(places[1:], times[1:], strict=True):
        window = {"position": place, "earliest": time + dwelt - 5, "latest": time + dwelt + 5}
        dwell = 30.0 * (place in stops)
        listed.append(cp.TimingPoint(**window, stop=place in stops, min_dwell=dwell))
        dwelt += dwell
    return cp.Scenario(train=train, line=hilly, journey=cp.Journey(listed))


def speed():
    sizes = (100e3, 60), (100e3, 600), (1000e3, 600)
    scenarios = [timed_line(*size) for size in sizes]
    plain = partial(cp.optimize, scenarios[0], supplement_percent=10)
    base, *times = median_seconds(plain, *(partial(cp.optimize, s) for s in scenarios), rounds=5)
    for (length, points), time in zip(sizes, times, strict=True):
        print(
            f"{points} points over {length / 1e3:.0f} km: {time * 1e3:.1f} ms, "
            f"{time / base:.1f} times one deadline over 100 km"
        )


def random_journeys(count=1000, with_pyomo=60):
    kept, above_known, gaps = 0, 0, []
    for seed in range(count):
        try:
            scenario, known = random_journey_scenario(seed)
        except cp.InfeasibleError:
            continue
        energy = cp.optimize(scenario).energy_kwh
        kept += 1
        above_known += energy > known.energy_kwh + max(0.003 * abs(known.energy_kwh), 0.02)
        if seed < with_pyomo:
            gaps.append(abs(energy / cp.optimize(scenario, method="pyomo").energy_kwh - 1))
    print(f"{kept} random journeys kept, {above_known} on more energy than the run behind them")
    print(f"{len(gaps)} of them by pyomo too: at most {max(gaps):.4%} apart")


if __name__ == "__main__":
    speed()
    random_journeys()
