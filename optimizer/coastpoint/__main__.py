"""The command's entry point, with process-wide settings that a library must not change."""

import _thread
import errno
import gc
import io
import os
import signal
import sys
import time
from pathlib import Path
from types import FrameType
from typing import Any

# These may run for hours, so their garbage is collected as usual.
_LONG_RUNNING = {"serve", "study", "timetable"}
# Imports create about this many objects and little garbage, so collecting sooner wastes time.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000
_RETRY_SECONDS = 0.02


class _InterruptHandler:
    """Raises KeyboardInterrupt as usual, but retries if a library would lose it or crash."""

    def __init__(self) -> None:
        self.pressed = False
        self._original_hook = sys.unraisablehook
        # A job in the background ignores Ctrl-C, and should go on doing so.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_sigint)
            sys.unraisablehook = self._on_unraisable

    def _on_sigint(self, number: int, frame: FrameType | None) -> None:
        self.pressed = True
        # llvmlite, if interrupted, can free the same memory twice.
        while frame and "llvmlite.binding" not in str(frame.f_globals.get("__name__")):
            frame = frame.f_back
        if frame is None:
            raise KeyboardInterrupt
        _thread.start_new_thread(_retry_interrupt, ())

    def _on_unraisable(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """Python only prints an exception raised in a destructor or a C callback, and continues."""
        if not self.pressed:
            self._original_hook(unraisable)
        elif isinstance(unraisable.exc_value, KeyboardInterrupt):
            _thread.start_new_thread(_retry_interrupt, ())


def _retry_interrupt() -> None:
    """Runs in a `_thread` thread: `threading` takes locks that the interrupted code may hold."""
    time.sleep(_RETRY_SECONDS)
    _thread.interrupt_main()


class _PipeSafeFile(io.FileIO):
    """Discards output once its reader, such as `head`, has exited, so the command can finish."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if error.errno != errno.EPIPE and (error.errno, os.name) != (errno.EINVAL, "nt"):
                raise
            return len(data)


def _ignoring_broken_pipe(stream: Any) -> Any:
    if stream is None:
        return Path(os.devnull).open("w", encoding="utf-8")
    is_file = isinstance(getattr(stream, "buffer", None), io.BufferedWriter | io.FileIO)
    if not is_file or stream.isatty():
        return stream
    raw = _PipeSafeFile(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(
        io.BufferedWriter(raw),
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )


def run() -> None:
    ctrl_c = _InterruptHandler()
    sys.stdout, sys.stderr = map(_ignoring_broken_pipe, (sys.stdout, sys.stderr))
    os.environ.setdefault("COASTPOINT_QUICK_LOAD", "1")
    if _LONG_RUNNING.isdisjoint(sys.argv[1:2]):
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from coastpoint.cli import main
        from coastpoint.second_process import SECOND_PROCESS

        with SECOND_PROCESS.allowed("coastpoint.solvers.precompile"):
            main(interrupted=lambda: ctrl_c.pressed)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # There is nothing left to interrupt, and exit handlers would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Skip the last garbage collections. The operating system frees the memory much faster.
        gc.freeze()
        _drop_unwritten_output()


def _drop_unwritten_output() -> None:
    """A full disk is already reported. Python would flush again at exit, and print an error."""
    for number, stream in enumerate((sys.stdout, sys.stderr), start=1):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)


if __name__ == "__main__":
    run()
