"""Seeded random problems with every model option: a sound run or a true reason, and none better.

`fast` and `analytical` solve every problem, and all the methods the first few. Seeds from
10,000,000 also have batteries with power curves, and journeys with restrictions. For a long run:

    python -m benchmarks.robustness --fast-only --first 10000000 --problems 100000
"""

import argparse
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from coastpoint.solvers import METHODS
from tests.support.mixed_problems import mixed_case
from tests.support.verdicts import FALLBACK, MOST_LEAD, SOUND, UNCONFIRMED, Verdict, lead, verdict

FAILED = "FAILED"
WORST_SHOWN = 8
LONGEST_CHUNK = 100
PROGRESS_EVERY = 5000


def verdicts(seed, methods):
    case, found = None, {}
    for method in methods:
        try:
            case = case or mixed_case(seed)
            found[method] = verdict(case, method)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1].line
            print(f"seed {seed}, {method}: {error!r} at {place}", flush=True)
            found[method] = Verdict(FAILED)
        if found[method].kind in (FALLBACK, UNCONFIRMED):
            print(f"seed {seed}, {method}: {found[method].kind}", flush=True)
    return found


def report(method, results):
    """Print one method's counts and its largest leads on `fast`. Returns the number of faults."""
    own = {seed: found for seed, found in results.items() if method in found}
    kinds = Counter(found[method].kind for found in own.values())
    if not own:
        return 0
    kinds.update({FAILED: 0, FALLBACK: 0, UNCONFIRMED: 0} if method == "fast" else {})
    print(f"\n{method}: {len(own)} problems")
    for kind, count in kinds.most_common():
        print(f"{count:7} {kind}")
    if method == "fast":
        return kinds[FAILED] + kinds[FALLBACK]
    runs = {seed: found for seed, found in own.items() if found[method].kind == SOUND}
    alone = [seed for seed, found in runs.items() if found["fast"].kind.startswith("refused")]
    leads = [
        (lead(found[method].energy_kwh, found["fast"].energy_kwh), seed)
        for seed, found in runs.items()
        if found["fast"].kind == SOUND
    ]
    beyond = sum(share > MOST_LEAD for share, _ in leads)
    print(f"{len(alone):7} runs where fast refuses {alone or ''}")
    print(f"{beyond:7} runs more than {MOST_LEAD:.1%} below fast. The furthest below:")
    for share, seed in sorted(leads, reverse=True)[:WORST_SHOWN]:
        energies = (runs[seed][name].energy_kwh for name in (method, "fast"))
        print(f"{share:15.3%}  seed {seed}: " + "{:.4f} against {:.4f} kWh".format(*energies))
    return kinds[FAILED] + len(alone) + beyond


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=2000)
    parser.add_argument("--sample", type=int, default=60, help="how many all the methods solve")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--fast-only", action="store_true", help="leave out the other methods")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.problems)
    methods = [METHODS if i < options.sample else METHODS[:2] for i in range(len(seeds))]
    if options.fast_only:
        methods = [["fast"]] * len(seeds)
    # The sample takes seconds for each problem, so it must not all go to one worker.
    chunk = min(len(seeds) // 50 + 1, LONGEST_CHUNK) if options.fast_only else 1
    results = {}
    with ProcessPoolExecutor(options.workers) as pool:
        for seed, found in zip(
            seeds, pool.map(verdicts, seeds, methods, chunksize=chunk), strict=True
        ):
            results[seed] = found
            if len(results) % PROGRESS_EVERY == 0:
                print(f"{len(results):,} done", flush=True)
    return sum(report(method, results) for method in METHODS)


if __name__ == "__main__":
    sys.exit(main() > 0)
