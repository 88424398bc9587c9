"""Default settings against a fine mesh, on random lines, down to a 1% supplement."""

import sys
from dataclasses import replace

import numpy as np

import coastpoint as cp
from tests.support.fine_mesh import fine_run
from tests.support.random_problems import random_scenario


def errors(seed):
    """The excess over the fine optimum in kWh and as a share, for the same running time."""
    scenario = random_scenario(seed, longest_leg=30e3, least_supplement=1.0)
    run = cp.optimize(scenario)
    allowed = run.minimum_time * (1 + scenario.supplement_percent / 100)
    fine = fine_run(replace(scenario, running_time=allowed, supplement_percent=None))
    excess = abs(run.energy_kwh - fine.energy_kwh)
    time_error = abs(run.minimum_time / fine.minimum_time - 1)
    return seed, excess, 100 * excess / max(abs(fine.energy_kwh), 1e-9), 100 * time_error


def main(count):
    rows = []
    for seed in range(count):
        try:
            rows.append(errors(seed))
        except cp.InfeasibleError:
            continue
    seeds, kwh, percent, time_percent = np.array(rows).T
    print(f"{len(rows)} drivable problems of {count}")
    for share in (50, 95, 99):
        print(f"  energy error, {share}th percentile: {np.percentile(percent, share):.4f}%")
    print(f"  worst error among those over 0.01 kWh: {percent[kwh > 0.01].max(initial=0):.3f}%")
    print(f"  worst error in minimum time: {time_percent.max():.4f}%")
    for i in np.flatnonzero(percent > 0.25):
        print(f"  over 0.25%: seed {seeds[i]:.0f}, {percent[i]:.2f}%, {kwh[i]:.5f} kWh")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
