"""The decorators for Numba kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from coastpoint.kernel_cache import cache_on_disk

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


_OPTIONS = {
    "error_model": "numpy",
    # With sums reordered too, a kernel from the cache would round otherwise than a fresh one.
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    # No kernel makes or returns an array, so none needs reference counts. Returning one would
    # also call back into Python, where a Ctrl-C crashes Numba.
    "_nrt": False,
}


def inner_kernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Without a Python wrapper it compiles sooner."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def cell_kernel(function: _Function) -> _Function:
    """An inner kernel that is called for every cell. Inlined, it need not be passed its tuples."""
    return cast(
        _Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def kernel(function: _Function) -> _Function:
    """Compile `function` at its first call and cache it on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    cache_on_disk(dispatcher)
    return cast(_Function, dispatcher)


def by_first_type(choices: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """An inner kernel that is one of several, by the class of its first, named tuple."""

    def either(first: Any, *rest: Any) -> Any:
        return choices[type(first)](first, *rest)

    @overload(either, jit_options=_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def _chosen(first: Any, *rest: Any) -> Callable[..., Any]:
        chosen = choices[first.instance_class]
        return lambda first, *rest: chosen(first, *rest)

    return either
