"""The disk cache of compiled kernels. If it fails, the kernels are compiled again."""

import functools
import hashlib
import logging
import os
import pickle
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs

from coastpoint.interrupts import interrupt_deferred
from coastpoint.numba_release import USES_INTERNALS
from coastpoint.second_process import SECOND_PROCESS
from coastpoint.version import __version__

# Separate patterns, because one combined pattern is several times slower.
_KERNEL_PATTERNS = [
    re.compile(sign)
    for sign in (rb"@\w*kernel\b", b"by_first_type", b"intrinsic", b"reader_of", b"numba")
]
_IMPORT = re.compile(rb"\nfrom coastpoint\.([\w.]+) import ")
_COMPILING = "Compiling for this machine: up to half a minute when a feature is first used."
_REMEDY = "Set NUMBA_CACHE_DIR to a folder that is writable and has room."
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)


def cache_on_disk(dispatcher: Any) -> None:
    """Enable the disk cache for a kernel, through Numba's private interfaces."""
    # Numba would fall back on folders in which it misses a change to an inner kernel.
    if _write_error() is None:
        dispatcher._cache = _FaultTolerantCache(dispatcher)


def publicly_cached(uncached: Any, with_cache: Callable[[], Any]) -> Callable[..., Any]:
    """Calls a kernel that Numba caches in its usual way, or `uncached` if that fails."""
    dispatcher, is_new = uncached, _is_new()
    if _write_error() is None:
        with _using_cache_folder(), suppress(RuntimeError):
            dispatcher = with_cache()

    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if is_new:
            _announce_compilation()
        try:
            return dispatcher(*arguments)
        except _CACHE_ERRORS as error:
            failed, dispatcher = dispatcher, uncached
            if isinstance(error, OSError):
                _warn_once(f"Warning: {_not_cached(error.strerror)}")
        with suppress(*_CACHE_ERRORS):
            failed.recompile()  # This empties its cache first.
        return uncached(*arguments)

    return call


@contextmanager
def _using_cache_folder() -> Iterator[None]:
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = configured


@functools.cache
def _is_new() -> bool:
    return _write_error() is not None or not any(path.is_file() for path in _folder().rglob("*"))


@functools.cache
def _folder() -> Path:
    """A folder named after the source of the kernels, and of all that they import.

    Numba notices a change in a kernel's own file, but not in the kernels, constants and tuples
    that it takes from other files.
    """
    settings = __version__, numba.__version__, USES_INTERNALS, os.environ.get("NUMBA_BOUNDSCHECK")
    digest = hashlib.sha256(repr(settings).encode())
    for source in _kernel_sources():
        digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("coastpoint")
    return Path(root, digest.hexdigest()[:16])


def _kernel_sources() -> list[bytes]:
    package = Path(__file__).parent
    sources = {
        ".".join(path.with_suffix("").parts[len(package.parts) :]).removesuffix(
            ".__init__"
        ): path.read_bytes()
        for path in package.rglob("*.py")
    }
    needed = [
        name for name, text in sources.items() if any(s.search(text) for s in _KERNEL_PATTERNS)
    ]
    for name in needed:  # The list grows as imports are found.
        imported = {each.decode() for each in _IMPORT.findall(sources[name])}
        needed += imported.intersection(sources).difference(needed)
    return [sources[name] for name in sorted(needed)]


@functools.cache
def _write_error() -> str | None:
    """Why the cache folder is not writable, or None if it is."""
    try:
        _folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=_folder()).close()
    except OSError as error:
        return str(error.strerror)
    return None


class _FaultTolerantCache:
    """One kernel's Numba cache, for which a damaged file or a full disk is only a miss."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._no_cache = dispatcher, dispatcher._cache

    @functools.cached_property
    def _cache(self) -> Any:
        """Opened at its first use: a run loads few of the kernels that it imports."""
        try:
            with _using_cache_folder():
                self._dispatcher.enable_caching()
            return self._dispatcher._cache
        except RuntimeError:
            return self._no_cache
        finally:
            self._dispatcher._cache = self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # LLVM calls back into Python for the code, and would lose a Ctrl-C there.
        with interrupt_deferred():
            loaded = self._load(signature, context)
            # Two processes that save different signatures at once can choose the same file.
            if loaded is not None and loaded.signature.args != tuple(signature):
                self._clear_index()
                return None
            return loaded

    def _load(self, signature: Any, context: Any) -> Any:
        if loads_quickly():
            with suppress(Exception):
                return self._load_without_imports(signature, context)
        try:
            return self._cache.load_overload(signature, context)
        except Exception:
            self._clear_index()
            return None

    def _load_without_imports(self, signature: Any, context: Any) -> Any:
        """Load without Numba's usual imports of its compiler and SciPy, which take half a second.

        Machine code needs only the runtime. After a miss, the compiler imports the rest itself.
        """
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return self._cache._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with interrupt_deferred():
            try:
                self._cache.save_overload(signature, compiled)
            except OSError as error:
                self._clear_index()
                _warn_once(f"Warning: {_not_cached(error.strerror)}")

    def _clear_index(self) -> None:
        """Empty the index, which may name a file that is not this kernel's code."""
        with suppress(OSError):
            self._cache.flush()


def loads_quickly() -> bool:
    """Whether to skip Numba's imports on loading. The command line sets this; the API does not."""
    return os.environ.get("COASTPOINT_QUICK_LOAD") == "1"


def _not_cached(reason: str | None) -> str:
    return (
        f"The compiled code cannot be kept in {_folder().parent} ({reason}), so the next run "
        f"compiles again. {_REMEDY}"
    )


@functools.cache
def _warn_once(message: str) -> None:
    logging.getLogger("coastpoint").warning(message)


@functools.cache
def _announce_compilation() -> None:
    kept = "The result is kept, so later runs start at once."
    _warn_once(f"{_COMPILING} {kept if _write_error() is None else _not_cached(_write_error())}")


if USES_INTERNALS:
    from numba.core import event

    class _CompilationNotice(event.Listener):  # type: ignore[misc]
        """Explains the pause when a kernel is not in the cache, and starts the second process."""

        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("coastpoint."):
                _announce_compilation()
                if _is_new() and _write_error() is None:
                    SECOND_PROCESS.start()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", _CompilationNotice())
