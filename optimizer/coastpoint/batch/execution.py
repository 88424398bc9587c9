"""Handing out the cases that a journal lacks."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from coastpoint.batch.journal import Journal
from coastpoint.batch.progress import progress_of
from coastpoint.batch.workers import Chunk, Job, Pool, dask_pool, local_pool, solve_chunk
from coastpoint.domain.checks import require_between
from coastpoint.domain.errors import InputError
from coastpoint.interrupts import interrupt_deferred

# Cases travel and are stored in chunks of about this long (s), which is all that a crash can lose.
CHUNK_SECONDS = 0.25
MAX_CHUNK = 500
# Starting processes takes about this long (s), so less work than that is done here.
WORTH_PROCESSES = 2.0
# How often (s) a cluster is asked how many workers it has.
CENSUS_SECONDS = 2.0


@dataclass(frozen=True)
class Execution:
    """`workers` local processes (default: one for each core), or a Dask `scheduler`."""

    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("Give a number of workers or a scheduler, not both.")
        if self.workers is not None:
            require_between("The number of workers", self.workers, 1, 4096)


def run_batch(
    job: Job, count: int, journal: Journal, execution: Execution, cases: str = "cases"
) -> None:
    """Solve each case under `count` that the journal lacks. Ctrl-C waits for those under way.

    `cases` is what the progress calls them.
    """
    done = len(journal)
    with progress_of(cases, done, count, execution.progress) as advance:
        batch = _Batch(journal, journal.missing(count), advance)
        if execution.scheduler is not None:
            with dask_pool(job, execution.scheduler) as pool:
                return batch.on_pool(pool)
        import loky

        # The first cases run here, which compiles once for all and shows how long a case takes.
        workers, left = execution.workers or loky.cpu_count(), count - done
        for _ in range(2):
            left -= batch.here(job, most=1)
        if (
            workers > 1
            and left
            and (execution.workers or left * batch.case_seconds > WORTH_PROCESSES)
        ):
            with local_pool(job, min(workers, left)) as pool:
                return batch.on_pool(pool)
        while batch.here(job):
            pass
    return None


class _Batch:
    def __init__(
        self, journal: Journal, waiting: Iterator[int], advance: Callable[[int], None]
    ) -> None:
        self._journal, self._waiting, self._advance = journal, waiting, advance
        self.case_seconds = CHUNK_SECONDS
        self._chunk_size = 1

    def here(self, job: Job, most: int = MAX_CHUNK) -> int:
        """Solve one chunk in this process, and return its size."""
        with interrupt_deferred():
            numbers = self._next_numbers(most)
            if numbers:
                self._store(solve_chunk(job, numbers))
        return len(numbers)

    def on_pool(self, pool: Pool) -> None:
        running: list[Any] = []
        size, counted, told = 0, -CENSUS_SECONDS, False
        with interrupt_deferred() as interrupted:
            while True:
                if time.monotonic() - counted > CENSUS_SECONDS:
                    size, counted = pool.size(), time.monotonic()
                    if not (size or told):
                        logging.getLogger("coastpoint").warning("Waiting for Dask workers to join.")
                    told = not size
                # Short chunks queue two deep, so that no worker waits for its next.
                wanted = max(size, 1) * (2 if self.case_seconds < CHUNK_SECONDS else 1)
                while (
                    len(running) < wanted
                    and not interrupted()
                    and (numbers := self._next_numbers())
                ):
                    running.append(pool.submit(numbers))
                if not running or (interrupted() and not size):
                    return
                for future in pool.ended(running):
                    running.remove(future)
                    self._store(future.result())

    def _next_numbers(self, most: int = MAX_CHUNK) -> list[int]:
        return list(islice(self._waiting, min(self._chunk_size, most)))

    def _store(self, chunk: Chunk) -> None:
        self._journal.add(chunk.rows)
        self._advance(len(chunk.rows))
        self.case_seconds = chunk.seconds / len(chunk.rows)
        # Growing slowly, since a few cases that fail at once say little of the rest.
        fitting = int(CHUNK_SECONDS / max(self.case_seconds, 1e-6))
        self._chunk_size = max(min(fitting, 2 * self._chunk_size, MAX_CHUNK), 1)
