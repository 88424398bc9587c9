"""The whole warm optimize() call against the solve alone by CasADi, with Ipopt and with Fatrop."""

import itertools
from dataclasses import fields, is_dataclass, replace

import coastpoint as cp
from benchmarks.casadi_baseline import fatrop, ipopt
from benchmarks.timing import median_seconds
from tests.support.made_up import KWH, data_sheet_train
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


def rebuilt(value):
    """An equal train that shares no effort, map or resistance with the first, and so no cache."""
    if not is_dataclass(value):
        return value
    parts = {each.name: rebuilt(getattr(value, each.name)) for each in fields(value) if each.init}
    return replace(value, **parts)


class Afresh:
    """Each call gets a new train, which is built outside the timing."""

    def __init__(self, scenario):
        self.scenario = scenario

    def prepare(self):
        self.scenario = replace(self.scenario, train=rebuilt(self.scenario.train))

    def __call__(self):
        return cp.optimize(self.scenario).energy_kwh


def again(scenario):
    """Each call has another running time than the one before, but the same train and line."""
    time = cp.optimize(scenario).running_time
    times = itertools.cycle([time - 0.01, time + 0.01])
    return lambda: cp.optimize(scenario, running_time=next(times)).energy_kwh


def scored(baseline):
    """The kWh of a baseline's profile in the simulator, marked if it breaks a limit there."""
    trajectory = baseline()()
    return f"{trajectory.energy / KWH:.2f}" + " (breaks a limit)" * bool(trajectory.violations)


def compare(train_name, scenario):
    calls = Afresh(scenario), again(scenario), ipopt(scenario), fatrop(scenario)
    first, later, *baselines = median_seconds(*calls, rounds=5)
    energies = ", ".join([f"{calls[0]():.2f}", *map(scored, calls[2:])])
    for name, ours in (("Afresh", first), ("Again", later)):
        theirs = " | ".join(f"{each * 1e3:.0f} ms | {each / ours:.0f}×" for each in baselines)
        case = f"{scenario.line.name} | {train_name} | {name}"
        print(f"| {case} | {ours * 1e3:.2f} ms | {theirs} | {energies} |", flush=True)


def main():
    print("| Line | Train | Call | Coastpoint | Ipopt | Ratio | Fatrop | Ratio | kWh, by each |")
    print("|---|---|---|--:|--:|--:|--:|--:|---|")
    published, *others = scenarios()
    for scenario in (published, *others):
        compare("Plain", scenario)
    # The published train has no friction brake, so it could not stop if its electric brake faded.
    for scenario in others:
        compare("Data sheet", replace(scenario, train=data_sheet_train(scenario.train)))


if __name__ == "__main__":
    main()
