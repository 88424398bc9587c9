"""Default settings against a fine mesh, on random lines, down to a 1% supplement."""

import sys

import numpy as np

import coastpoint as cp
from tests.support.fine_mesh import any_line, default_and_fine, many_limits

PERCENT, KWH = 0.05, 0.01


def report(family, count):
    rows = []
    for seed in range(count):
        try:
            run, fine = default_and_fine(family(seed))
        except cp.InfeasibleError:
            continue
        excess, time_error = run.energy_kwh - fine.energy_kwh, run.minimum_time / fine.minimum_time
        percent = 100 * abs(excess) / max(abs(fine.energy_kwh), 1e-9)
        rows.append((seed, excess, percent, 100 * abs(time_error - 1)))
    seeds, kwh, percent, time_percent = np.array(rows).T
    print(f"{family.__name__}: {len(rows)} drivable problems of {count}")
    for share in (50, 99):
        print(f"  energy error, {share}th percentile: {np.percentile(percent, share):.4f}%")
    print(f"  worst among those over {KWH} kWh: {percent[abs(kwh) > KWH].max(initial=0):.3f}%")
    print(f"  worst error in minimum time: {time_percent.max():.4f}%")
    for i in np.flatnonzero((percent > PERCENT) & (abs(kwh) > KWH)):
        print(f"  over {PERCENT}%: seed {seeds[i]:.0f}, {percent[i]:.3f}%, {kwh[i]:+.3f} kWh")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    report(many_limits, count)
    report(any_line, 2 * count)
