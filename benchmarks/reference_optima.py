"""How far the results lie from the published case and the 60 reference optima."""

import coastpoint as cp
from tests.support.shared_data import optima, published_case, row_scenario


def main():
    print(f"Published case: {cp.optimize(published_case()).energy_kwh:.3f} kWh against 440.14")
    runs = [(row, cp.optimize(row_scenario(row))) for row in optima()]
    for name, column in (
        ("energy_kwh", "optimal_energy_kwh"),
        ("minimum_time", "minimum_time_s"),
        ("flat_out_energy_kwh", "flat_out_energy_kwh"),
    ):
        worst = max(abs(getattr(run, name) / float(row[column]) - 1) for row, run in runs)
        print(f"Worst error in {name}: {100 * worst:.3f}%")
    late = max(run.running_time - float(row["running_time_s"]) for row, run in runs)
    print(f"Latest arrival: {late:+.4f} s")


if __name__ == "__main__":
    main()
