"""The time and memory of whole commands, first cold and then warm. For Linux and macOS."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
FIRST = "optimize metro --out out"
# Each starts from the cache that the first command left.
FURTHER_FEATURES = (
    "optimize battery --json",
    "optimize night-train --json",
    "advise metro --json",
    "optimize metro --method analytical --json",
)
WARM = ("optimize metro --json", "optimize metro", FIRST, "--help")


def measure(arguments, cache):
    """Seconds of wall time, seconds of CPU time in all its processes, and the largest one's MB."""
    caches = {"NUMBA_CACHE_DIR": str(cache), "MPLCONFIGDIR": str(cache)}
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "coastpoint", *arguments.split()],
        # An installed package has its bytecode.
        env=os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""},
        cwd=cache,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"'{arguments}' exited {process.returncode}")
    megabytes = usage.ru_maxrss * BYTES_PER_RSS_UNIT / 1e6
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes


def report(arguments, cache, note="", repeats=1):
    samples = [measure(arguments, cache) for _ in range(repeats)]
    wall, cpu, megabytes = map(statistics.median, zip(*samples, strict=True))
    print(f"| `{arguments}`{note} | {wall:.2f} s | {cpu:.2f} s | {megabytes:.0f} MB |", flush=True)


def main():
    print("| Command | Time | CPU time | Memory |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        (cache := Path(folder, "first")).mkdir()
        report(FIRST, cache, ", on an empty cache")
        for number, arguments in enumerate(FURTHER_FEATURES):
            report(arguments, shutil.copytree(cache, Path(folder, str(number))), ", first use")
        for arguments in WARM:
            report(arguments, cache, repeats=7)


if __name__ == "__main__":
    main()
