"""Processes for long jobs, which in a thread would slow advice and could not be stopped."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from starlette.exceptions import HTTPException

from coastpoint.domain.errors import SolverError
from coastpoint.service import limits

Job = Callable[[], Any]
Runner = Callable[[Job], Any]


class Worker:
    """Runs one job at a time, and starts a new process when the last has ended."""

    def __init__(self, prepare: Job) -> None:
        self._prepare = prepare
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self.stop()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "coastpoint.service.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the server, which lets running jobs end.
        )
        self._exchange(self._prepare)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(BrokenPipeError), process:
                process.kill()

    def run(self, job: Job) -> Any:
        if self._process is None or self._process.poll() is not None:
            self.start()
        assert self._process is not None
        timer = threading.Timer(limits.MAX_PLANNING_TIME, self._process.kill)
        timer.start()
        try:
            return self._exchange(job)
        except SolverError:
            if self._process is None and timer.finished.wait(0.1):
                raise HTTPException(
                    413,
                    f"scenario: It takes over {limits.MAX_PLANNING_TIME:g} s to solve; give a "
                    "shorter stretch, or use the command.",
                ) from None
            raise
        finally:
            timer.cancel()

    def _exchange(self, job: Job) -> Any:
        process = self._process
        assert process and process.stdin and process.stdout  # noqa: PT018
        try:
            process.stdin.write(pickle.dumps(job))
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise SolverError("A worker process died.") from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


@contextlib.contextmanager
def worker_pool(count: int, prepare: Job) -> Iterator[Runner]:
    """A function that runs a job in a free worker. Each worker has run `prepare` by then."""
    workers = [Worker(prepare) for _ in range(count)]
    free: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def run(job: Job) -> Any:
        worker = free.get()
        try:
            return worker.run(job)
        finally:
            free.put(worker)

    try:
        with ThreadPoolExecutor(count) as starting:
            list(starting.map(Worker.start, workers))
        for worker in workers:
            free.put(worker)
        yield run
    finally:
        for worker in workers:
            worker.stop()
