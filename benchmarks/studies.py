"""The time of a trade-off curve, and the time and memory of a study against its size."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import coastpoint as cp
from benchmarks.timing import median_seconds
from tests.support.shared_data import DATA, ttobench_line

STUDY = """format_version = 1
scenario = {{ train = "regional", line = {line!r} }}
sampling.cases = {cases}
sweep = [
    {{ input = "supplement_percent", from = 2, to = 25 }},
    {{ input = "train.load_t", from = 0, to = 30 }},
]
"""


def curve():
    problem = cp.load_train("regional"), ttobench_line("CH_Fribourg_Bern")
    fifty = partial(cp.tradeoff, *problem, supplements_percent=np.linspace(1, 30, 50))
    seconds, single = median_seconds(fifty, partial(cp.optimize, *problem, supplement_percent=10))
    errors = []
    for point in fifty().curves["fast"]:
        run = point.run
        early, late = (cp.optimize(*problem, run.running_time + step) for step in (-0.5, 0.5))
        errors.append(abs((early.energy_kwh - late.energy_kwh) / run.marginal_kwh_per_s - 1))
    print(f"50 points on 31 km: {seconds:.2f} s, {seconds / single:.0f} times one run")
    print(f"  marginal against a central difference of 1 s: at worst {max(errors):.2%}")


def study(cases):
    """The whole command, and the peak memory of all its processes together."""
    with tempfile.TemporaryDirectory() as folder:
        path, line = Path(folder, "study.toml"), DATA / "ttobench/tracks/CH_Fribourg_Bern.json"
        path.write_text(STUDY.format(line=str(line.resolve()), cases=cases))
        arguments = [
            sys.executable,
            "-m",
            "coastpoint",
            "study",
            path,
            "--out",
            folder,
            "--workers",
            "2",
        ]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.2)
        if process.returncode:
            raise RuntimeError(f"The study exited {process.returncode}")
    print(f"{cases:,} cases: {time.perf_counter() - started:.0f} s, {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    curve()
    for count in (2000, 10_000, 40_000):
        study(count)
