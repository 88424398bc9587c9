"""The estimate's error against optimised level runs, and the α that the simulator implies."""

import numpy as np

import coastpoint as cp
from tests.support import made_up
from tests.support.kondo_services import kondo_services
from tests.support.made_up import KMH
from tests.support.random_problems import random_scenario, random_whole_scenario
from tests.support.shared_data import DATA, ttobench_train

DISTANCES = (500, 2000, 8000, 30_000)
SUPPLEMENTS = (1, 5, 15, 40)
SPEED_STEPS = ((40, 80), (40, 120), (40, 160), (80, 120), (80, 160), (120, 160))


def error_percent(train, distance, **time):
    """None if the simulator finds that the train cannot run at all."""
    line = made_up.line((0, distance), ((0, 700),))
    try:
        run = cp.optimize(train, line, **time)
    except cp.InfeasibleError:
        return None
    allowed = time.get("running_time") or run.minimum_time * (1 + time["supplement_percent"] / 100)
    return 100 * (cp.estimate(train, distance, allowed).energy_kwh / run.energy_kwh - 1)


def report(name, cases):
    errors = [error_percent(train, far, supplement_percent=spare) for train, far, spare in cases]
    found = np.array([error for error in errors if error is not None])
    print(
        f"{name}: {len(found)} of {len(errors)} runs, median {np.median(abs(found)):.2f}%, "
        f"from {found.min():+.2f}% to {found.max():+.2f}%, {(abs(found) > 7).sum()} beyond 7%"
    )


def grid(trains):
    return [(train, far, spare) for train in trains for far in DISTANCES for spare in SUPPLEMENTS]


def drawn(scenario_of, count):
    rng = np.random.default_rng(0)
    return [
        (scenario_of(seed).train, *np.exp(rng.uniform(np.log((300, 1)), np.log((50e3, 50)))))
        for seed in range(count)
    ]


def implied_alphas(train):
    """By speed step: all that is drawn, and what of it exceeds cruising over the same distance."""
    for low, high in SPEED_STEPS:
        if high * KMH > train.max_speed + 1e-6:
            continue
        line = made_up.line((0, 30_000), ((0, high),))
        simulated = cp.restriction(
            train, line, low_speed=low * KMH, start=12_000, end=13_000, traction="flirt"
        ).simulated
        step, free = simulated.reacceleration, simulated.flat_out.free.to_frame()
        ends = np.interp((13_000, 13_000 + step.distance), free.position_m, free.energy_kwh)
        drawn = step.implied_alpha
        above_cruising = drawn * (1 - (ends[1] - ends[0]) / step.drawn_kwh)
        yield f"{low}→{high} km/h: {drawn:.3f} drawn, {above_cruising:.3f} above cruising"


def main():
    for name, train, distance, time in kondo_services():
        error = error_percent(train, distance, running_time=time)
        print(f"{name}, {distance} m in {time:.0f} s: {error:+.3f}%")
    bundled = [cp.load_train(name) for name in ("metro", "regional", "intercity", "freight")]
    report("Bundled trains", grid(bundled))
    names = [path.stem for path in sorted((DATA / "ttobench" / "trains").glob("*.json"))]
    if names:
        report("TTOBench trains", grid([ttobench_train(name) for name in names]))
    report("Random trains", drawn(random_scenario, 150))
    report("Random trains with equipment", drawn(random_whole_scenario, 600))

    print("Implied α; Fischer measured 1.257 on a Flirt")
    flirts = [ttobench_train(name) for name in names if "flirt" in name.lower()]
    for train in (cp.load_train("regional"), *flirts):
        print(f"  {train.name}", *implied_alphas(train), sep="\n    ")


if __name__ == "__main__":
    main()
