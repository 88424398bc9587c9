"""The Pyomo method and the certificate: accuracy, speed and robustness, in one process."""

import functools
import os
import statistics
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import coastpoint as cp
from tests.solvers.pyomo_nlp.test_whole_train import AGREEMENT, CASES, HARD_CASES, MAPS, excess_over
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.made_up import with_maps
from tests.support.random_problems import (
    AWKWARD_SEEDS,
    random_journey_scenario,
    random_scenario,
    random_whole_scenario,
)
from tests.support.reference import assert_sound, check_outcome
from tests.support.shared_data import optima, row_name, row_scenario

by_pyomo = functools.partial(cp.optimize, method="pyomo")


def cpu_seconds():
    """Of this process, and of the solver that Pyomo starts."""
    return sum(os.times()[:4])


def has_tables(scenario):
    return any(
        each and each.curve for each in (scenario.train.traction, scenario.train.electric_brake)
    )


def certificates(title, scenarios):
    """Print the spread of the gaps of `fast`, and count the bounds that lie above its run."""
    gaps, seconds = {}, []
    for name, scenario in scenarios:
        started = cpu_seconds()
        try:
            run = cp.optimize(scenario, certify=True)
        except cp.InfeasibleError:
            continue
        seconds.append(cpu_seconds() - started)
        # The net energy can be near 0, where a share of it says nothing.
        size = max(abs(run.energy_kwh), run.breakdown.traction_kwh / 10, 1e-3)
        gaps[name] = 100 * run.certificate.gap_kwh / size
    widest = ", ".join(f"{gaps[n]:.3f}% ({n})" for n in sorted(gaps, key=gaps.get)[:-5:-1])
    print(
        f"Gap on {len(gaps)} {title}: least {min(gaps.values()):.5f}%, median "
        f"{statistics.median(gaps.values()):.4f}%, {sum(gap > 1 for gap in gaps.values())} over "
        f"1%, widest {widest}; median {statistics.median(seconds):.2f} s, "
        f"longest {max(seconds):.1f} s"
    )
    return sum(gap < 0 for gap in gaps.values())


def random_journeys(seeds):
    for seed in seeds:
        with suppress(cp.InfeasibleError):
            yield seed, random_journey_scenario(seed)[0]


def certificate(count=200):
    """On seeds at which curves also have steps, and electric brakes fade."""
    cp.optimize(cp.load_scenario("metro"), certify=True)
    seeds = range(AWKWARD_SEEDS + 1000, AWKWARD_SEEDS + 1000 + count)
    problems = [(seed, random_scenario(seed, longest_leg=20e3)) for seed in seeds]
    groups = {
        "reference optima": [(row_name(row), row_scenario(row)) for row in optima()[::4]],
        "problems without force tables": [each for each in problems if not has_tables(each[1])],
        "problems with force tables": [each for each in problems if has_tables(each[1])],
        "journeys": random_journeys(seeds[: count // 3]),
        "data-sheet trains": [(seed, data_sheet_scenario(seed)) for seed in range(count // 20)],
    }
    return sum(certificates(*group) for group in groups.items())


def bundled_scenarios():
    """Counts those that take `pyomo` over 10 s, or more energy than `fast`."""
    names = [path.stem for path in sorted(Path("scenarios").glob("*.toml"))]
    scenarios = {name: cp.load_scenario(name) for name in names}
    regional = scenarios["regional"]
    scenarios["regional with maps"] = replace(regional, train=with_maps(regional.train))
    journey = cp.load_journey("scenarios/journeys/metro-morning.toml")
    scenarios["metro-morning"] = replace(
        scenarios["metro"], supplement_percent=None, journey=journey
    )
    by_pyomo(scenarios["metro"], to_stop=1)
    misses = 0
    for name, scenario in scenarios.items():
        fast, started = cp.optimize(scenario), cpu_seconds()
        run = by_pyomo(scenario)
        seconds, excess = cpu_seconds() - started, excess_over(run, fast)
        print(f"{name}: {run.energy_kwh:.3f} kWh, {excess:+.3%} on fast, {seconds:.1f} s of CPU")
        misses += seconds > 10 or excess > AGREEMENT
    return misses


def reference_optima():
    errors, misses = [], 0
    for row in optima():
        scenario, optimum = row_scenario(row), float(row["optimal_energy_kwh"])
        run = by_pyomo(scenario)
        assert_sound(run)
        errors.append(abs(run.energy_kwh / optimum - 1))
        if abs(run.energy_kwh - optimum) > max(1e-3 * abs(optimum), 0.02):
            print(f"{row_name(row)}: {run.energy_kwh:.3f} kWh against {optimum}")
            misses += 1
    print(
        f"Reference optima: {len(errors) - misses} of {len(errors)} within 0.1% or 0.02 kWh, "
        f"worst error {100 * max(errors):.3f}%"
    )
    return misses


def random_problems(count):
    outcomes, seconds, excesses = Counter(), [], []
    for seed in range(count):
        scenario, started = random_scenario(seed, longest_leg=20e3), time.perf_counter()
        try:
            run = check_outcome(scenario, by_pyomo)
        except Exception as error:
            print(f"seed {seed}: {error!r}")
            outcomes["failures"] += 1
            continue
        outcomes["confirmed refusals" if run is None else "sound runs"] += 1
        if run is not None:
            seconds.append(time.perf_counter() - started)
            fast = cp.optimize(scenario).energy_kwh
            excesses.append(abs(run.energy_kwh - fast) / max(1e-3 * abs(fast), 0.02))
    kinds = ("sound runs", "confirmed refusals", "failures")
    print("Random problems:", ", ".join(f"{outcomes[kind]} {kind}" for kind in kinds))
    print(
        f"{sum(excess <= 1 for excess in excesses)} within 0.1% or 0.02 kWh of the fast method; "
        f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s"
    )
    return outcomes["failures"]


def whole_train_cases():
    regional = cp.load_scenario("regional")
    mapped = replace(regional, train=replace(regional.train, **MAPS))
    cases = [("mapped regional, steady", mapped, True), ("mapped regional, pulsed", mapped, False)]
    misses = 0
    for name, scenario, steady in cases + [(*case, False) for case in (CASES | HARD_CASES).items()]:
        run, fast = by_pyomo(scenario, steady=steady), run_or_refusal(scenario, "fast", steady)
        if fast is None:
            print(f"{name}: {run.energy_kwh:.3f} kWh, but fast refuses")
            misses += 1
            continue
        excess = excess_over(run, fast)
        print(f"{name}: {run.energy_kwh:.3f} kWh, {excess:+.3%} on fast, {run.solve_time:.1f} s")
        misses += abs(excess) > AGREEMENT
    return misses


def run_or_refusal(scenario, method, steady=False):
    try:
        return cp.optimize(scenario, method=method, steady=steady)
    except cp.InfeasibleError:
        return None


def random_whole_trains(count):
    excesses, seconds, refusals, failures = [], [], 0, 0
    for seed in range(count):
        scenario = random_whole_scenario(seed, 8e3)
        try:
            run, fast = (run_or_refusal(scenario, method) for method in ("pyomo", "fast"))
        except Exception as error:
            print(f"seed {seed}: {error!r}")
            failures += 1
            continue
        if run is None and fast is None:
            refusals += 1
        elif run is None or fast is None:
            print(f"seed {seed}: only {'pyomo' if run is None else 'fast'} refuses")
            failures += 1
        else:
            excesses.append(excess_over(run, fast))
            seconds.append(run.solve_time)
            if abs(excesses[-1]) > AGREEMENT:
                print(f"seed {seed}: {excesses[-1]:+.3%} on fast")
    misses = sum(abs(excess) > AGREEMENT for excess in excesses)
    print(
        f"Random whole trains: {len(excesses) - misses} of {len(excesses)} runs within "
        f"{AGREEMENT:.1%} of fast ({min(excesses):+.3%} to {max(excesses):+.3%}), {refusals} "
        f"refused by both, {failures} failures; median {statistics.median(seconds):.1f} s, "
        f"longest {max(seconds):.1f} s"
    )
    return failures + misses


def main(arguments):
    """Takes a number of random problems, after `whole` or `certificate` for that part alone.

    `bundled` only times the bundled scenarios.
    """
    if arguments[:1] == ["bundled"]:
        return bundled_scenarios()
    if arguments[:1] == ["certificate"]:
        return certificate(*map(int, arguments[1:]))
    if arguments[:1] == ["whole"]:
        return whole_train_cases() + random_whole_trains(int(arguments[1]) if arguments[1:] else 60)
    faults = reference_optima() + bundled_scenarios() + certificate()
    return faults + random_problems(int(arguments[0]) if arguments else 150) + main(["whole"])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) > 0)
