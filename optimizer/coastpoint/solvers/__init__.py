"""The optimisers. Each turns a `Problem` into a `Solution` for the simulator to score."""

import functools
import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from coastpoint.domain.errors import InputError

if TYPE_CHECKING:
    from coastpoint.simulator.problem import Problem, Solution

# Each method's module, and the options that its `solve` takes.
_METHODS: dict[str, tuple[str, tuple[str, ...]]] = {
    "fast": ("fast", ()),
    "analytical": ("analytical", ()),
    "optuna": ("style_search", ("trials", "seed", "storage", "per_leg", "progress")),
    "pyomo": ("optimal_control", ("solver",)),
}
METHODS = tuple(_METHODS)


def options_of(method: str) -> tuple[str, ...]:
    if method not in _METHODS:
        raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    return _METHODS[method][1]


def solver_named(method: str, **options: Any) -> "Callable[[Problem], Solution]":
    """Imported only when asked for: the libraries behind some methods are slow to load."""
    if foreign := sorted(options.keys() - set(options_of(method))):
        owner = next(other for other in METHODS if foreign[0] in options_of(other))
        raise InputError(
            f"The option {foreign[0].replace('_', '-')!r} belongs to the {owner} method, not to "
            f"{method}; choose that method, or leave the option out."
        )
    module = importlib.import_module(f"{__name__}.{_METHODS[method][0]}")
    return functools.partial(module.solve, **options)
