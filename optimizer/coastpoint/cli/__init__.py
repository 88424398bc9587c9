"""The `coastpoint` command."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

from coastpoint.cli.commands import app_for
from coastpoint.cli.messages import TOLD, tell, tell_of_interrupt
from coastpoint.domain.errors import InfeasibleError, InputError, InputWarning

INTERRUPTED = 130
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(
    arguments: list[str] | None = None, interrupted: Callable[[], bool] = lambda: False
) -> None:
    """`interrupted` says whether Ctrl-C was pressed: some libraries turn it into another error."""
    TOLD.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        status = _run(arguments)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        status = INTERRUPTED if interrupted() else _explained(error)
    if status == INTERRUPTED:
        tell_of_interrupt()
    sys.exit(status)


def _run(arguments: list[str] | None) -> str | int | None:
    status = None
    app = app_for(sys.argv[1:] if arguments is None else arguments)
    try:
        # The commands tell these themselves, without Python's file and line.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            app(arguments, prog_name="coastpoint")
    except SystemExit as ended:
        status = ended.code
    # A full disk under redirected output shows only now.
    with suppress(BrokenPipeError):
        print(end="", flush=True)
    return status


def _explained(error: Exception) -> int:
    """Tell what went wrong, and give the exit status."""
    if isinstance(error, InputError):
        tell("Error", error)
        return 2
    if isinstance(error, InfeasibleError):
        tell("Cannot be driven", error)
        return 3
    if os.environ.get("COASTPOINT_DEBUG"):
        raise error
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        place = error.filename or "the output or a temporary file"
        tell("Error", f"Cannot write {place} ({error.strerror}); make room, and run again.")
        return 2
    tell(
        "A fault in Coastpoint",
        f"{error} ({type(error).__name__})\nPlease report it with your input files. "
        "Set COASTPOINT_DEBUG=1 to see where it happened.",
    )
    return 1
