"""Where results and messages go."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeVar

import typer

from coastpoint.report.text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from coastpoint.domain.scenario import Scenario


class Result(Protocol):
    @property
    def scenario(self) -> "Scenario": ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    def summary(self) -> dict[str, Any]: ...
    def save(self, folder: Path) -> list[Path]: ...


_Result = TypeVar("_Result", bound=Result)


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the result files here.", rich_help_panel="Output"),
    ] = None
    json: Annotated[
        bool,
        typer.Option("--json", help="Print the summary as JSON, alone.", rich_help_panel="Output"),
    ] = False

    def deliver(self, result: _Result, show: "Callable[[_Result, Console], None]") -> None:
        from coastpoint.formats.results import json_text

        told = result.scenario.train.warnings + result.scenario.line.warnings
        warn(note for note in result.warnings if note not in told)
        written = [] if self.out is None else result.save(self.out)
        if self.json:
            sys.stdout.write(json_text(result.summary()))
            return
        show(result, console())
        if written:
            print(printable(f"Wrote {', '.join(path.name for path in written)} to {self.out}"))


def console() -> "Console":
    from rich.console import Console

    # In a pipe there is no edge to fold at.
    return Console(highlight=False, width=None if sys.stdout.isatty() else 200)


def tell(label: str, message: object) -> None:
    lines = [printable(line) for line in str(message).split("\n")]
    print(f"{label}: " + "\n  ".join(lines), file=sys.stderr)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        tell("Warning", note)
