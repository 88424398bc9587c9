"""The decorator for Numba kernels, and where their machine code is cached."""

import functools
import hashlib
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import overload
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


# Reordering sums lets loops vectorise; infinities and NaN keep their meaning.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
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
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder()
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere to write: compile in every process.
    finally:
        numba.config.CACHE_DIR = configured
    return cast(_Function, dispatcher)


@functools.cache
def _cache_folder() -> str:
    """A folder named after the kernels' source.

    Numba notices a change in a kernel's own file, but not in the files of the kernels it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"@\w*kernel\b|by_first_type|intrinsic|reader_of", source):
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("coastpoint")
    return str(Path(root, digest.hexdigest()[:16]))


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when one of our kernels is not in the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if not self.given and module.startswith("coastpoint."):
            self.given = True
            logging.getLogger("coastpoint").warning(
                "Compiling for this machine: about half a minute on a first run. "
                "The result is kept, so later runs start at once."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())


def by_first_type(choices: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """An inner kernel that is one of several, by the class of its first, named tuple."""

    def either(first: Any, *rest: Any) -> Any:
        return choices[type(first)](first, *rest)

    @overload(either, jit_options=_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def _chosen(first: Any, *rest: Any) -> Callable[..., Any]:
        chosen = choices[first.instance_class]
        return lambda first, *rest: chosen(first, *rest)

    return either
