"""The error of `trace_energy` on made-up recordings of the bundled scenarios' runs."""

import sys
from unittest import mock

import numpy as np

import coastpoint as cp
from coastpoint.studies.recorded import motion
from tests.support.recordings import recording

STEPS = (0.2, 1.0, 2.0, 5.0)
SENSORS = {
    "Clean": {},
    "Clean, with force": {"with_force": True},
    "Whole km/h": {"rounded": True},
    "Noise 0.5 km/h": {"noise_kmh": 0.5},
    "Noise 1 km/h": {"noise_kmh": 1.0},
    "Noise 2 km/h": {"noise_kmh": 2.0},
    "Noise 0.5 km/h, wandering over 2 s": {"noise_kmh": 0.5, "memory": 2.0},
}


def error_percent(run, step, seed, sensor):
    trace, truth = recording(run, step, seed=seed, **sensor)
    result = cp.trace_energy(trace, run.scenario.train, run.scenario.line)
    return 100 * (result.energy_kwh / truth - 1)


def print_row(name, runs, seeds, sensor):
    cells = []
    for step in STEPS:
        errors = [error_percent(run, step, seed, sensor) for run in runs for seed in range(seeds)]
        cells.append(f"{np.mean(errors):+z.1f} ({max(errors, key=abs):+z.1f})")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(seeds):
    print("Error in energy (%): the mean, and the worst, over optimal and flat-out runs")
    for names in (["metro"], ["regional", "intercity", "freight"]):
        scenarios = [cp.load_scenario(name) for name in names]
        runs = [drive(each) for each in scenarios for drive in (cp.optimize, cp.simulate)]
        print(f"\n| {', '.join(names)} | {' | '.join(f'{step:g} s' for step in STEPS)} |")
        print("|---" * (len(STEPS) + 1) + "|")
        for name, sensor in SENSORS.items():
            print_row(name, runs, seeds, sensor)
        with mock.patch.object(motion, "straightened", lambda times, values, noise: (values, 0.0)):
            print_row("Noise 1 km/h, not taken out", runs, 1, {"noise_kmh": 1.0})


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
