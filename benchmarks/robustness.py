"""Seeded random problems: each must give a sound run or a true reason why none exists."""

import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import coastpoint as cp
from tests.support.random_problems import random_scenario
from tests.support.reference import check_outcome


def outcome(seed):
    try:
        run = check_outcome(random_scenario(seed), cp.optimize)
    except Exception as error:
        print(f"seed {seed}: {error!r} at {traceback.extract_tb(error.__traceback__)[-1].line}")
        return "failures"
    if run is not None and any("converge" in warning for warning in run.warnings):
        print(f"seed {seed}: the analytical method stood in")
        return "failures"
    return "confirmed refusals" if run is None else "sound runs"


def main(count):
    with ProcessPoolExecutor() as pool:
        outcomes = Counter(pool.map(outcome, range(count), chunksize=20))
    print(
        ", ".join(
            f"{outcomes[kind]} {kind}" for kind in ("sound runs", "confirmed refusals", "failures")
        )
    )
    return outcomes["failures"]


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000) > 0)
