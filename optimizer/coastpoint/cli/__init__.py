"""The `coastpoint` command."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from coastpoint.cli import (
    advise,
    checking,
    estimates,
    files,
    retime,
    runs,
    serve,
    studies,
    sweeps,
    timetable,
    traces,
)
from coastpoint.cli.output import TOLD, tell
from coastpoint.domain.errors import InfeasibleError, InputError, InputWarning
from coastpoint.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 2 bad input; 3 the run cannot be driven; 1 a fault of ours.",
)
for command in (
    runs.optimize,
    runs.simulate,
    studies.compare,
    studies.tradeoff,
    advise.advise,
    retime.retime,
    sweeps.study,
    timetable.timetable,
    traces.energy,
    estimates.estimate,
    estimates.restriction,
    checking.check,
    checking.convert,
    serve.serve,
    files.examples,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"coastpoint {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find how to drive a train on the least energy while keeping its timetable.

    Try: coastpoint optimize metro --out out
    """


def main(arguments: list[str] | None = None) -> None:
    TOLD.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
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
