"""Random journeys against a known run and against Pyomo."""

import numpy as np

import coastpoint as cp
from tests.support.made_up import line
from tests.support.random_problems import random_journey_scenario


def hilly_line(stops):
    """Made up. A longer line begins as a shorter one does."""
    limits, hills = np.random.default_rng(1), np.random.default_rng(2)
    return line(
        stops=stops,
        limits=[(at, limits.choice([100, 120, 140, 160])) for at in np.arange(0, stops[-1], 4000)],
        gradients=[(at, hills.uniform(-12, 12)) for at in np.arange(0, stops[-1], 800)],
    )


def timed_line(length, points):
    """Windows of 10 s around an evenly slowed flat-out run, and a stop at every sixth."""
    train, places = cp.load_train("regional"), np.linspace(0, length, points)
    stops = {*places[::6], length}
    hilly = hilly_line(sorted(stops))
    flat_out = cp.simulate(train, hilly).to_frame()
    times = 1.1 * np.interp(places, flat_out.position_m, flat_out.time_s)
    listed, dwelt = [cp.TimingPoint(position=0)], 0.0
    for place, time in zip(places[1:], times[1:], strict=True):
        window = {"position": place, "earliest": time + dwelt - 5, "latest": time + dwelt + 5}
        dwell = 30.0 * (place in stops)
        listed.append(cp.TimingPoint(**window, stop=place in stops, min_dwell=dwell))
        dwelt += dwell
    return cp.Scenario(train=train, line=hilly, journey=cp.Journey(listed))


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
    random_journeys()
