"""The whole warm optimize() call against the solve alone by CasADi with Ipopt."""

from functools import partial

import coastpoint as cp
from benchmarks.casadi_baseline import baseline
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


def main():
    print("| Line | Coastpoint | Ipopt | Ratio | Coastpoint kWh | Ipopt kWh |")
    print("|---|--:|--:|--:|--:|--:|")
    for scenario in scenarios():
        ours, theirs = partial(cp.optimize, scenario), baseline(scenario)
        our_time, their_time = median_seconds(ours, theirs)
        print(
            f"| {scenario.line.name} | {our_time * 1e3:.2f} ms | {their_time * 1e3:.0f} ms "
            f"| {their_time / our_time:.0f}× | {ours().energy_kwh:.2f} | {theirs():.2f} |"
        )


if __name__ == "__main__":
    main()
