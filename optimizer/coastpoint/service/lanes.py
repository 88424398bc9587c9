"""Threads set aside for one kind of work, so that it cannot hold up another."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.exceptions import HTTPException

_Result = TypeVar("_Result")


class Lane:
    def __init__(self, work: str, threads: int, places: int) -> None:
        self._work, self._threads, self._free = work, CapacityLimiter(threads), places

    async def run(self, job: Callable[[], _Result]) -> _Result:
        if not self._free:
            raise HTTPException(
                503, f"Too many requests wait for {self._work}; try again.", {"Retry-After": "1"}
            )
        self._free -= 1
        try:
            return await to_thread.run_sync(job, limiter=self._threads)
        finally:
            self._free += 1
