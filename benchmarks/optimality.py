"""`fast` against a dynamic programme over speed, on made-up trains with force tables and a map.

Each method gets the very time that the programme's run takes. A gap is the energy that `fast` takes
beyond the other's, as a share of the energy drawn.
"""

import argparse
import statistics
import sys

import coastpoint as cp
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.dynamic_programme import excess, in_the_time_of, programme_run
from tests.support.verdicts import MOST_LEAD


def gaps_of(seed, with_pyomo):
    runs = {"programme": programme_run(data_sheet_scenario(seed))}
    scenario = in_the_time_of(runs["programme"])
    if with_pyomo:
        runs["pyomo"] = cp.optimize(scenario, method="pyomo")
    fast = cp.optimize(scenario)
    gaps = {name: excess(fast, run) for name, run in runs.items()}
    print(
        f"seed {seed}: " + ", ".join(f"{name} {gap:.3%}" for name, gap in gaps.items()), flush=True
    )
    return gaps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=80)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--pyomo", action="store_true", help="also compare with the pyomo method")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.problems)
    found, faults = [gaps_of(seed, options.pyomo) for seed in seeds], 0
    for name in found[0]:
        gaps = [each[name] for each in found]
        beyond = [seed for seed, gap in zip(seeds, gaps, strict=True) if gap > MOST_LEAD]
        print(
            f"Against {name}: least {min(gaps):.3%}, median {statistics.median(gaps):.3%}, "
            f"greatest {max(gaps):.3%}; {len(beyond)} of {len(gaps)} over {MOST_LEAD:.1%} {beyond}"
        )
        faults += len(beyond)
    return faults


if __name__ == "__main__":
    sys.exit(main() > 0)
