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


# The tests set this, and so prove that direct kernels always get the types that they expect.
CHECK_DIRECT_CALLS = False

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


def kernel(function: _Function, nogil: bool = True) -> _Function:
    """Compile `function` at its first call and cache it on disk."""
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    cache_on_disk(dispatcher)
    return cast(_Function, dispatcher)


def direct_kernel(function: _Function, nogil: bool = False) -> _Function:
    """A kernel that every solve calls. Numba's look into its tuples would take longer than it does.

    So a class of named tuple must always hold the same types, and contiguous arrays. Unless
    `nogil`, it is too short to be worth handing Python's lock to another thread.
    """
    dispatcher: Any = kernel(function, nogil)
    known: dict[tuple[Any, ...], Any] = {}

    def call(*arguments: Any) -> Any:
        key = tuple(
            [
                (each.dtype, each.ndim, each.flags.c_contiguous)
                if type(each) is np.ndarray
                else type(each)
                for each in arguments
            ]
        )
        if CHECK_DIRECT_CALLS or key not in known:
            entry = dispatcher.compile(tuple(map(numba.typeof, arguments)))
            if known.setdefault(key, entry) is not entry:
                raise TypeError(f"{function.__name__} got other types: {dispatcher.signatures}")
        return known[key](*arguments)

    call._numba_type_ = dispatcher._numba_type_  # type: ignore[attr-defined]  # For other kernels.
    return cast(_Function, call)


def long_direct_kernel(function: _Function) -> _Function:
    """A direct kernel during which other threads run."""
    return direct_kernel(function, nogil=True)


def by_first_type(choices: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """An inner kernel that is one of several, by the class of its first, named tuple."""

    def either(first: Any, *rest: Any) -> Any:
        return choices[type(first)](first, *rest)

    @overload(either, jit_options=_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def _chosen(first: Any, *rest: Any) -> Callable[..., Any]:
        chosen = choices[first.instance_class]
        return lambda first, *rest: chosen(first, *rest)

    return either
