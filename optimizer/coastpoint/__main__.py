"""The command as a process of its own, with settings that a library must leave alone."""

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
# Imports make this many objects and hardly any garbage, so looking for it sooner is wasted.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000
_RETRY_SECONDS = 0.02


class _CtrlC:
    """Raises KeyboardInterrupt as usual, but sees to it that no library loses one or crashes."""

    def __init__(self) -> None:
        self.pressed = False
        self._usual_hook = sys.unraisablehook
        # A job in the background ignores Ctrl-C, and should go on doing so.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._raise)
            sys.unraisablehook = self._raise_again

    def _raise(self, number: int, frame: FrameType | None) -> None:
        self.pressed = True
        # llvmlite, if interrupted, can free the same memory twice.
        while frame and "llvmlite.binding" not in str(frame.f_globals.get("__name__")):
            frame = frame.f_back
        if frame is None:
            raise KeyboardInterrupt
        _thread.start_new_thread(_press_again, ())

    def _raise_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """In a destructor or a callback from C, Python would print it and carry on."""
        if not self.pressed:
            self._usual_hook(lost)
        elif isinstance(lost.exc_value, KeyboardInterrupt):
            _thread.start_new_thread(_press_again, ())


def _press_again() -> None:
    """From a bare thread: `threading` takes locks, which the interrupted code may hold."""
    time.sleep(_RETRY_SECONDS)
    _thread.interrupt_main()


class _Outlet(io.FileIO):
    """Drops what its reader, such as `head`, no longer wants. The files are still written."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows tells of a closed pipe as of an invalid argument.
            if error.errno != errno.EPIPE and (error.errno, os.name) != (errno.EINVAL, "nt"):
                raise
            return len(data)


def _outliving_its_reader(stream: Any) -> Any:
    if stream is None:
        return Path(os.devnull).open("w", encoding="utf-8")
    is_file = isinstance(getattr(stream, "buffer", None), io.BufferedWriter | io.FileIO)
    if not is_file or stream.isatty():
        return stream
    outlet = _Outlet(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(
        io.BufferedWriter(outlet),
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )


def run() -> None:
    ctrl_c = _CtrlC()
    sys.stdout, sys.stderr = map(_outliving_its_reader, (sys.stdout, sys.stderr))
    os.environ.setdefault("COASTPOINT_QUICK_LOAD", "1")
    if _LONG_RUNNING.isdisjoint(sys.argv[1:2]):
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from coastpoint.cli import main

        main(interrupted=lambda: ctrl_c.pressed)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # There is nothing left to interrupt, and exit handlers would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # The system takes the memory back far sooner than Python's last collections would.
        gc.freeze()
        _drop_unwritten_output()


def _drop_unwritten_output() -> None:
    """The command has told of a full disk. Python would try again at exit, and complain."""
    for number, stream in enumerate((sys.stdout, sys.stderr), start=1):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)


if __name__ == "__main__":
    run()
