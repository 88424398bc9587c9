"""The analytical method's distance from the optimum, its punctuality and its speed."""

from collections import Counter
from functools import partial

import numpy as np

import coastpoint as cp
from benchmarks.timing import median_seconds
from tests.support.random_problems import random_scenario
from tests.support.reference import check_outcome
from tests.support.shared_data import level_scenarios, optima, row_scenario

analytical = partial(cp.optimize, method="analytical")


def excess(run, optimum):
    return 100 * (run.energy_kwh - optimum) / abs(optimum)


def main():
    level = [excess(analytical(s), cp.optimize(s).energy_kwh) for s in level_scenarios()]
    print(f"{len(level)} level runs of the published-case train: at worst {max(level):.2f}% over")

    runs = [(row, analytical(row_scenario(row))) for row in optima()]
    gaps = [excess(run, float(row["optimal_energy_kwh"])) for row, run in runs]
    late = [run.running_time - float(row["running_time_s"]) for row, run in runs]
    print(f"Reference optima: median {np.median(gaps):.2f}% over, worst {max(gaps):.2f}%")
    print(f"  arrival from {min(late):+.3f} s to {max(late):+.3f} s")

    legs = [run.scenario for _, run in runs if 29e3 < run.distance < 32e3]
    seconds = median_seconds(*(partial(analytical, leg) for leg in legs), rounds=2)
    print(f"30 km legs: at worst {max(seconds) * 1e3:.0f} ms")

    outcomes = [check_outcome(random_scenario(seed, 40e3), analytical) for seed in range(500)]
    print(
        "Random problems:", dict(Counter("refused" if run is None else "sound" for run in outcomes))
    )


if __name__ == "__main__":
    main()
