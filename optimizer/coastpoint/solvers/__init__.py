"""The optimisers. Each turns a `Problem` into a `Solution` for the simulator to score."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from coastpoint.domain.errors import InputError

if TYPE_CHECKING:
    from coastpoint.simulator.problem import Solution

METHODS = ("fast",)


def solver_named(method: str) -> "Callable[..., Solution]":
    """Imported only when asked for: the libraries behind some methods are slow to load."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    solve: Callable[..., Solution] = importlib.import_module(f"{__name__}.{method}").solve
    return solve
