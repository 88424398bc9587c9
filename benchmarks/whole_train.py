"""The gain and the time of optimising a mapped train."""

from dataclasses import replace
from functools import partial

import coastpoint as cp
from benchmarks.timing import median_seconds
from tests.support.made_up import KMH, with_maps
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


if __name__ == "__main__":
    mapped_legs()
