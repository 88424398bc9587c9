"""The time and memory of whole commands, first cold and then warm. For Linux and macOS."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def measure(arguments, cache):
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "coastpoint", *arguments.split()],
        # An installed package has its bytecode.
        env=os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        cwd=cache,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"'{arguments}' exited {process.returncode}")
    return time.perf_counter() - started, usage.ru_maxrss * BYTES_PER_RSS_UNIT / 1e6


def main():
    print("| Command | Time | Memory |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as cache:
        for arguments, note, repeats in (
            ("optimize metro --json", ", first run", 1),
            ("optimize metro --json", "", 7),
            ("optimize metro", "", 7),
            ("optimize metro --out out", "", 7),
            ("--help", "", 7),
        ):
            seconds, megabytes = zip(
                *(measure(arguments, cache) for _ in range(repeats)), strict=True
            )
            typical, peak = statistics.median(seconds), max(megabytes)
            print(f"| `{arguments}`{note} | {typical:.2f} s | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
