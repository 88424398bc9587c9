"""A worker process: it runs the jobs on its standard input, and ends when that closes."""

import contextlib
import os
import pickle
import sys
import traceback

from coastpoint.domain.errors import CoastpointError


def main() -> None:
    jobs, outcomes, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    if hasattr(os, "nice"):
        os.nice(5)  # Where cores are few, advice comes first.
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            job = pickle.load(jobs)
            try:
                outcome = job()
            except CoastpointError as error:
                outcome = error
            except Exception:
                outcome = RuntimeError(traceback.format_exc())
            outcomes.write(pickle.dumps(outcome))
            outcomes.flush()


if __name__ == "__main__":
    main()
