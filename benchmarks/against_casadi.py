"""The whole warm optimize() call against the solve alone by CasADi, with Ipopt and with Fatrop."""

import itertools
from dataclasses import replace

import coastpoint as cp
from benchmarks.casadi_baseline import fatrop, ipopt
from benchmarks.timing import median_seconds
from tests.support.shared_data import published_case, ttobench_line, ttobench_train


def scenarios():
    yield published_case()
    for train, line in (
        ("CH_Stadler_KISS_SBB", "CH_Fribourg_Bern"),
        ("CH_Stadler_FLIRT_TPF", "CH_StGallen_Wil"),
    ):
        # Ends at 1 m/s, as published: the baseline's square roots have no derivative at rest.
        yield cp.Scenario(
            train=ttobench_train(train),
            line=ttobench_line(line),
            supplement_percent=10,
            initial_speed=1.0,
            final_speed=1.0,
            point_mass=True,
        )


def afresh(scenario):
    """Each call meshes the line and drives it flat out: the call before had another train."""
    turns = itertools.cycle([replace(scenario, train=replace(scenario.train)) for _ in range(2)])
    return lambda: cp.optimize(next(turns)).energy_kwh


def again(scenario):
    """Each call has another running time than the one before, but the same train and line."""
    time = cp.optimize(scenario).running_time
    times = itertools.cycle([time - 0.01, time + 0.01])
    return lambda: cp.optimize(scenario, running_time=next(times)).energy_kwh


def main():
    print("| Line | Call | Coastpoint | Ipopt | Ratio | Fatrop | Ratio | kWh, by each |")
    print("|---|---|--:|--:|--:|--:|--:|---|")
    for scenario in scenarios():
        calls = afresh(scenario), again(scenario), ipopt(scenario), fatrop(scenario)
        first, later, *baselines = median_seconds(*calls)
        energies = ", ".join(f"{call():.2f}" for call in (calls[0], *calls[2:]))
        for name, ours in (("Afresh", first), ("Again", later)):
            theirs = " | ".join(f"{each * 1e3:.0f} ms | {each / ours:.0f}×" for each in baselines)
            print(
                f"| {scenario.line.name} | {name} | {ours * 1e3:.2f} ms | {theirs} | {energies} |"
            )


if __name__ == "__main__":
    main()
