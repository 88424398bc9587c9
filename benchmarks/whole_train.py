"""The gain and the time of optimising a mapped train, and random trains with every model."""

from collections import Counter
from dataclasses import replace
from functools import partial

import coastpoint as cp
from benchmarks.timing import median_seconds
from tests.support.made_up import KMH, imbalance, with_maps
from tests.support.random_problems import random_whole_scenario
from tests.support.shared_data import ttobench_line


def mapped_legs():
    constant = cp.load_train("regional")
    print("| Line | Supplement | Constant optimum | Steady | Pulsed | Time | Against constant |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in ("CH_Fribourg_Bern", "CH_StGallen_Wil"):
        for supplement in (3, 10, 25):
            plain = cp.Scenario(
                train=constant, line=ttobench_line(name), supplement_percent=supplement
            )
            mapped = replace(plain, train=with_maps(constant))
            frame = cp.optimize(plain).to_frame()
            scored = cp.score(mapped, positions=frame.position_m, speeds=frame.speed_kmh * KMH)
            runs = scored, cp.optimize(mapped, steady=True), cp.optimize(mapped)
            slow, quick = median_seconds(
                *(partial(cp.optimize, s) for s in (mapped, plain)), rounds=3
            )
            energies = " | ".join(f"{run.energy_kwh:.2f} kWh" for run in runs)
            timing = f"{slow * 1e3:.0f} ms | {slow / quick:.0f}×"
            print(f"| {name} | {supplement}% | {energies} | {timing} |")


def random_trains(count=2000):
    outcomes, worst = Counter(), 0.0
    for seed in range(count):
        try:
            run = cp.optimize(random_whole_scenario(seed))
        except cp.InfeasibleError:
            outcomes["refused"] += 1
            continue
        outcomes["stood in" if any("converge" in note for note in run.warnings) else "checked"] += 1
        worst = max(worst, imbalance(run))
    print(f"{count} random problems: {dict(outcomes)}; the breakdown balances to {worst:.0e}")


if __name__ == "__main__":
    mapped_legs()
    random_trains()
