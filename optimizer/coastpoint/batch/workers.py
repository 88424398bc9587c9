"""Where cases are solved: in this process, in local ones, or on a Dask cluster."""

import signal
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from coastpoint.batch.journal import Row
from coastpoint.domain.errors import InputError, SolverError
from coastpoint.extras import require_extra
from coastpoint.interrupts import interrupt_deferred
from coastpoint.version import __version__

# From a case's number to its row. It must survive pickling.
Job = Callable[[int], Row]
CONNECT_SECONDS = 10
POLL_SECONDS = 0.2


class Chunk(NamedTuple):
    rows: list[tuple[int, Row]]
    seconds: float


class Pool(NamedTuple):
    submit: Callable[[Sequence[int]], Any]
    # Waits a moment at most, and returns those of the submitted that have ended.
    ended: Callable[[Collection[Any]], list[Any]]
    size: Callable[[], int]


def solve_chunk(job: Job, numbers: Sequence[int], version: str = __version__) -> Chunk:
    if version != __version__:
        raise InputError(f"A worker has Coastpoint {__version__}; install {version} on all.")
    started = time.perf_counter()
    return Chunk([(number, job(number)) for number in numbers], time.perf_counter() - started)


_JOB: list[Job] = []


def _start_worker(job: Job) -> None:
    # Ctrl-C reaches every process of the terminal. The main one decides what happens.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _JOB[:] = [job]


def _solve_here(numbers: Sequence[int]) -> Chunk:
    return solve_chunk(_JOB[0], numbers)


@contextmanager
def local_pool(job: Job, workers: int) -> Iterator[Pool]:
    """Loky's processes, unlike the standard ones, need no main guard in the caller's script."""
    import loky

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(job,), env=one_thread
    )

    def submit(numbers: Sequence[int]) -> Any:
        with _children_deaf():
            return executor.submit(_solve_here, numbers)

    try:
        yield Pool(
            submit=submit,
            ended=lambda running: list(
                futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done
            ),
            size=lambda: workers,
        )
    except loky.BrokenProcessPool:
        raise SolverError("A worker process died; run again to resume.") from None
    finally:
        with interrupt_deferred():
            executor.shutdown(kill_workers=True)


@contextmanager
def _children_deaf() -> Iterator[None]:
    """A process started here gets no Ctrl-C in the seconds before it can choose to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Loky would start this helper with the first worker, and that lifts the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _kept(job: Job) -> Job:
    return job


@contextmanager
def dask_pool(job: Job, scheduler: str) -> Iterator[Pool]:
    require_extra("cluster", "A scheduler")
    import distributed

    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"There is no Dask scheduler at {scheduler} ({error}); start one with 'dask "
            "scheduler', and give its address, such as tcp://127.0.0.1:8786."
        ) from None

    def ended(running: Collection[Any]) -> list[Any]:
        if not any(future.done() for future in running):
            time.sleep(POLL_SECONDS / 10)
        return [future for future in running if future.done()]

    with client:
        # As a task and not scattered data, so that it can be made again if its worker dies.
        shared = client.submit(_kept, job, pure=False)
        try:
            yield Pool(
                submit=lambda numbers: client.submit(
                    solve_chunk, shared, tuple(numbers), __version__, pure=False
                ),
                ended=ended,
                size=lambda: sum(client.nthreads().values()),
            )
        except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
            raise InputError(
                f"The Dask cluster at {scheduler} failed ({error}); mend it, and run again."
            ) from None
