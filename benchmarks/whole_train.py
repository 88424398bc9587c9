"""Real trains against constant efficiencies: the time of a solve, the gain and the marginal energy.

Each call gets a new train object, so nothing that was derived from a train is reused.
"""

import statistics
from dataclasses import replace

import coastpoint as cp
from benchmarks.against_casadi import Afresh
from benchmarks.timing import median_seconds
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.made_up import KMH, data_sheet_train, efficiency_map, with_maps
from tests.support.shared_data import ttobench_line

LINES = "CH_Fribourg_Bern", "CH_StGallen_Wil"
SUPPLEMENTS = 3, 10, 25


def plain_scenarios():
    train = cp.load_train("regional")
    for name in LINES:
        yield cp.Scenario(train=train, line=ttobench_line(name), supplement_percent=10, name=name)
    yield from map(cp.load_scenario, ("regional", "metro"))


def real_trains(plain):
    tabulated = data_sheet_train(plain)
    both = replace(tabulated, regeneration_efficiency=efficiency_map(plain.traction.max_force))
    return replace(plain, receptivity=0.5), tabulated, both


def speed():
    print("| Line | Constant | Receptivity 0.5 | Tables and a map | With a map for braking too |")
    print("|---|--:|--:|--:|--:|")
    for plain in plain_scenarios():
        cases = [plain, *(replace(plain, train=train) for train in real_trains(plain.train))]
        constant, *others = median_seconds(*map(Afresh, cases))
        ratios = " | ".join(f"{each / constant:.1f}×" for each in others)
        print(f"| {plain.name} | {constant * 1e3:.2f} ms | {ratios} |")
    battery = cp.load_scenario("battery")
    train = replace(
        battery.train,
        **dict.fromkeys(("battery", "power_chain", "hvac")),
        receptivity=1.0,
        traction_efficiency=0.85,
        regeneration_efficiency=0.8,
    )
    line = replace(battery.line, without_catenary=(), neutral_sections=())
    plain = replace(battery, train=train, line=line, weather=None)
    constant, whole = median_seconds(Afresh(plain), Afresh(battery))
    print(f"\nThe battery example: {whole * 1e3:.1f} ms, {whole / constant:.1f}×\n")


def gain():
    print("| Line | Supplement | Constant optimum | Steady | Pulsed |\n|---|--:|--:|--:|--:|")
    for scenario in list(plain_scenarios())[: len(LINES)]:
        for supplement in SUPPLEMENTS:
            plain = replace(scenario, supplement_percent=supplement)
            mapped = replace(plain, train=with_maps(plain.train))
            frame = cp.optimize(plain).to_frame()
            scored = cp.score(mapped, positions=frame.position_m, speeds=frame.speed_kmh * KMH)
            runs = cp.optimize(mapped, steady=True), cp.optimize(mapped)
            savings = " | ".join(f"{run.energy_kwh / scored.energy_kwh - 1:.1%}" for run in runs)
            print(f"| {plain.name} | {supplement}% | {scored.energy_kwh:.2f} kWh | {savings} |")


def marginal_energy(problems=200):
    """Against central differences. That over 1% is its definition; the others test its noise."""
    errors = {share: [] for share in (0.005, 0.01, 0.02)}
    for seed in range(problems):
        scenario = data_sheet_scenario(seed)
        run = cp.optimize(scenario)
        if scenario.supplement_percent < 5 or not run.marginal_kwh_per_s:
            continue
        for share, found in errors.items():
            step, timed = share * run.minimum_time, replace(scenario, supplement_percent=None)
            sooner, later = (
                cp.optimize(timed, running_time=run.running_time + shift).energy_kwh
                for shift in (-step, step)
            )
            found.append(abs(run.marginal_kwh_per_s * 2 * step / (sooner - later) - 1))
    print("\n| Difference over | Runs | Median error | Over 2% |\n|---|--:|--:|--:|")
    for share, found in errors.items():
        beyond = sum(error > 0.02 for error in found)
        print(f"| ±{share:.1%} | {len(found)} | {statistics.median(found):.2%} | {beyond} |")


if __name__ == "__main__":
    speed()
    gain()
    marginal_energy()
