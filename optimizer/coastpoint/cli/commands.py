"""The list of commands. Only the one that is asked for is imported."""

import importlib
import inspect
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from coastpoint.version import __version__

# Each command's module and summary. The function's docstring, if any, continues its help.
COMMANDS = {
    "optimize": ("runs", "Find the run of least energy that keeps the time."),
    "simulate": ("runs", "Drive flat out, in a style, or to a time by a strategy."),
    "compare": (
        "studies",
        "Set flat-out driving, the timetable strategies and every method side by side.",
    ),
    "tradeoff": ("studies", "Show energy against running time, and what a second is worth."),
    "advise": ("advise", "Give a driver's card, from the start or from anywhere on the way."),
    "retime": ("retime", "Move a journey's supplement to the legs where it saves most."),
    "study": (
        "sweeps",
        "Sweep inputs on a grid or at random. With --out, an interrupted study resumes.",
    ),
    "timetable": (
        "timetable",
        "Optimise every rail trip of a day in a GTFS feed, and find the fleet's power demand.",
    ),
    "energy": (
        "traces",
        "Find the energy of a recorded run, and what optimal driving would have saved.",
    ),
    "estimate": (
        "estimates",
        "Estimate a level leg's energy and losses from distance, time and train alone.",
    ),
    "restriction": (
        "estimates",
        "Give the energy of regaining speed after a restriction; on a line, simulate it too.",
    ),
    "check": ("checking", "Say what each file holds and what is assumed, or list its faults."),
    "convert": (
        "checking",
        "Write a train, line, journey or scenario of any format as Coastpoint's TOML.",
    ),
    "serve": ("serve", "Serve optimisation, advice and a cab display over HTTP."),
    "examples": ("examples", "List the bundled scenarios and studies, or copy one out to edit."),
}


class _FlagsWithoutValue:
    """Newer releases of Typer would show `<bool>` after each flag, as if it took a value."""

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        for parameter in self.get_params(ctx):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        super().format_help(ctx, formatter)  # type: ignore[misc]


class _Command(_FlagsWithoutValue, TyperCommand):
    pass


class _Group(_FlagsWithoutValue, TyperGroup):
    pass


def app_for(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit status: 0 done; 2 bad input; 3 the run cannot be driven; 1 a fault of ours.",
    )
    app.callback()(_root)
    # No option before the command takes a value.
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    for name, (module, summary) in COMMANDS.items():
        command = _only_listed
        if name == chosen:
            command = getattr(importlib.import_module(f"coastpoint.cli.{module}"), name)
        text = f"{summary}\n\n{inspect.getdoc(command) or ''}".strip()
        app.command(name, cls=_Command, help=text)(command)
    return app


def _only_listed() -> None:
    raise NotImplementedError


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"coastpoint {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find how to drive a train on the least energy while keeping its timetable.

    Try: coastpoint optimize metro --out out
    """
