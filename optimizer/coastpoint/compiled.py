"""The decorators for Numba kernels. An untested release of Numba gets only its public options."""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from inspect import signature
from types import UnionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from coastpoint.kernel_cache import cache_on_disk, publicly_cached
from coastpoint.numba_release import IS_COMPILING, USES_INTERNALS
from coastpoint.second_process import SECOND_PROCESS

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
# The arguments of a direct kernel state their dimensions, so that it can be compiled in advance.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Floats4D = Annotated[Floats, 4]

# By name, a function that compiles a direct kernel for the types that its annotations give.
DIRECT_COMPILERS: dict[str, Callable[[], Any]] = {}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value", int, bool)

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums are not reordered: cached and freshly compiled kernels would then round differently.
    "fastmath": {"contract", "nsz"},
}
_INNER: dict[str, Any] = {}
_INLINED: dict[str, Any] = {}
_SPLICED: dict[str, Any] = {}
if USES_INTERNALS:
    # No kernel makes or returns an array, so none needs reference counts. Returning one would
    # also call back into Python, where a Ctrl-C crashes Numba.
    _OPTIONS |= {"no_cfunc_wrapper": True, "_nrt": False}
    # Unless it is set, a kernel takes `forceinline` from its first caller.
    _INNER = {"no_cpython_wrapper": True, "forceinline": False}
    _INLINED = _INNER | {"forceinline": True}
    _SPLICED = {"inline": "always"}


def inner_kernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Without a Python wrapper it compiles sooner."""
    return _for_kernels(function, _INNER)


def cell_kernel(function: _Function) -> _Function:
    """An inner kernel that is called for every cell. Inlining avoids copying its tuples."""
    return _for_kernels(function, _INLINED)


def _for_kernels(function: _Function, options: dict[str, Any]) -> _Function:
    """It is cached on disk too, for the callers that another feature compiles later."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if USES_INTERNALS:
        cache_on_disk(dispatcher)
    return cast(_Function, dispatcher)


def spliced_kernel(function: _Function) -> _Function:
    """An inner kernel with one caller, which is compiled as part of that caller.

    Otherwise it would be optimised twice: on its own, and again in its caller.
    """
    return cast(_Function, numba.njit(**_OPTIONS, **_SPLICED)(function))


def kernel(function: _Function, nogil: bool = True) -> _Function:
    """Compile `function` at its first call and cache it on disk."""
    if not IS_COMPILING:
        return cast(_Function, _interpreted(function))
    jit = functools.partial(numba.njit, function, nogil=nogil, **_OPTIONS)
    dispatcher = jit()
    if USES_INTERNALS:
        cache_on_disk(dispatcher)
        return cast(_Function, dispatcher)
    call = publicly_cached(dispatcher, functools.partial(jit, cache=True))
    # For other kernels.
    overload(call, jit_options=_OPTIONS, strict=False)(
        lambda *types: lambda *arguments: dispatcher(*arguments)
    )
    return cast(_Function, call)


def direct_kernel(function: _Function, nogil: bool = False) -> _Function:
    """A kernel with fast dispatch, for calls shorter than Numba's usual type check of tuples.

    Every argument's type is still checked, by Numba's own fingerprint, but without the names of
    the tuples' fields. By default it keeps the GIL, as the call is too short to gain by release.
    """
    dispatcher: Any = kernel(function, nogil)
    if not USES_INTERNALS:
        return cast(_Function, dispatcher)
    from numba._dispatcher import compute_fingerprint

    name = f"{function.__module__}.{function.__name__}"
    kinds = [each.annotation for each in signature(function).parameters.values()]
    flatteners = list(map(_flattener, kinds))
    entries: dict[bytes, Any] = {}

    def compile_for(arguments: Iterable[Any]) -> Any:
        SECOND_PROCESS.wait_for(name)
        return dispatcher.compile(tuple(map(numba.typeof, arguments)))

    DIRECT_COMPILERS[name] = lambda: compile_for(map(_example, kinds))

    def call(*arguments: Any) -> Any:
        key = compute_fingerprint((*map(operator.call, flatteners, arguments),))
        if (entry := entries.get(key)) is None:
            entry = entries[key] = compile_for(arguments)
        return entry(*arguments)

    call._numba_type_ = dispatcher._numba_type_  # type: ignore[attr-defined]  # For other kernels.
    return cast(_Function, call)


def long_direct_kernel(function: _Function) -> _Function:
    """A direct kernel that releases the GIL, so that other threads can run."""
    return direct_kernel(function, nogil=True)


def _example(kind: Any) -> Any:
    """A value of this type, or of the first type of a union."""
    if isinstance(kind, UnionType):
        return _example(get_args(kind)[0])
    if hasattr(kind, "_fields"):
        return kind(*map(_example, kind.__annotations__.values()))
    if get_origin(kind) is Annotated:
        return np.empty((1,) * get_args(kind)[1])
    dtype = {Floats: np.float64, Indices: np.intp, Flags: np.bool_}.get(kind)
    return kind() if dtype is None else np.empty(1, dtype)


def _flattener(kind: Any) -> Callable[[Any], Any]:
    """A function that flattens a named tuple to a plain tuple, and leaves other values alone."""
    if isinstance(kind, UnionType):
        # A fingerprint has only types, so a tuple's length marks which member of the union it is.
        flatteners = {
            each: (_flattener(each), (None,) * i) for i, each in enumerate(get_args(kind))
        }
        return lambda value: ((choice := flatteners[type(value)])[0](value), choice[1])
    if not hasattr(kind, "_fields"):
        return lambda value: value
    paths = list(_paths(kind))
    is_flat = tuple(paths) == kind._fields
    return operator.itemgetter(slice(None)) if is_flat else operator.attrgetter(*paths)


def _paths(kind: type) -> Iterator[str]:
    for name, part in kind.__annotations__.items():
        if hasattr(part, "_fields"):
            yield from (f"{name}.{path}" for path in _paths(part))
        else:
            yield name


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Under NUMBA_DISABLE_JIT. With NumPy's floats, a division by 0 is infinite, as if compiled."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _recast(function(*_recast(arguments, np.float64)), float)

    return call


def _recast(value: Any, kind: type) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [_recast(each, kind) for each in value])
    if isinstance(value, float):
        return kind(value)
    return value.item() if isinstance(value, np.generic) else value


def variable(constant: _Value) -> _Value:
    """In a kernel, the first value of a variable that is passed to another kernel.

    Numba would compile that kernel twice: for the constant, and for any other value.
    """
    return constant


register_jitable(**_OPTIONS, **_INNER)(variable)


def by_first_type(choices: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """An inner kernel that dispatches on the class of its first argument, a named tuple."""

    def dispatch(first: Any, *rest: Any) -> Any:
        return choices[type(first)](first, *rest)

    @overload(dispatch, jit_options=_OPTIONS | _INNER, strict=False)  # type: ignore[untyped-decorator]
    def _chosen(first: Any, *rest: Any) -> Any:
        # A function that only called the chosen kernel would have it optimised once more.
        chosen: Any = choices[first.instance_class]
        return chosen.py_func

    return dispatch
