"""The `coastpoint` command."""

import io
import os
import sys
import warnings

from coastpoint.cli.commands import app_for
from coastpoint.cli.output import TOLD, tell
from coastpoint.domain.errors import InfeasibleError, InputError, InputWarning


def main(arguments: list[str] | None = None) -> None:
    TOLD.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app = app_for(sys.argv[1:] if arguments is None else arguments)
        # The commands tell these themselves, without Python's file and line.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            app(arguments, prog_name="coastpoint")
    except InputError as error:
        tell("Error", error)
        sys.exit(2)
    except InfeasibleError as error:
        tell("Cannot be driven", error)
        sys.exit(3)
    except Exception as error:
        if os.environ.get("COASTPOINT_DEBUG"):
            raise
        tell(
            "A fault in Coastpoint",
            f"{error} ({type(error).__name__})\nPlease report it with your input files. "
            "Set COASTPOINT_DEBUG=1 to see where it happened.",
        )
        sys.exit(1)
