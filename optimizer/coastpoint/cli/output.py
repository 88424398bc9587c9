"""Where results go."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coastpoint.cli.messages import warn
from coastpoint.cli.values import names, option
from coastpoint.domain.errors import InputError
from coastpoint.report.kinds import require_figure_kinds
from coastpoint.report.text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from coastpoint.simulator.result import Result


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

    figures: Annotated[
        str | None,
        option(panel="Output", metavar="png,svg,pdf", help="The figures' formats. Default: png."),
    ] = None

    def __post_init__(self) -> None:
        if self.figures is not None and self.out is None:
            raise InputError("--figures has no effect without --out; give a folder.")
        require_figure_kinds(self._kinds)

    @property
    def _kinds(self) -> list[str]:
        return names([(self.figures or "png").lower()])

    def _save(self, result: "Result", others: Mapping[Path, bytes]) -> list[Path]:
        from coastpoint.formats.atomic import write_all

        if self.out is None:
            write_all(others)
            return []
        from coastpoint.report.views import files_of, files_of_other_runs

        files = files_of(result, self._kinds)
        reused = os.path.lexists(self.out / "summary.json")
        write_all({self.out / name: content for name, content in files.items()} | dict(others))
        # They are not removed: one may be this run's input, or the user's own.
        if reused and (left := files_of_other_runs(self.out, files)):
            warn([f"{self.out} also holds files that are not of this run: {', '.join(left)}."])
        return [self.out / name for name in files]

    def deliver(self, result: "Result", others: Mapping[Path, bytes] | None = None) -> None:
        """`others` are written with the result's files, all or none."""
        from coastpoint.formats.results.encoding import json_text

        summary = result.summary()
        warn(summary["warnings"])
        written = self._save(result, others or {})
        if self.json:
            sys.stdout.write(json_text(summary))
            return
        from coastpoint.report.terminal import print_result

        print_result(result, console())
        if written:
            print(printable(f"Wrote {written[0]} and {len(written) - 1} more files beside it."))
        for path in others or ():
            print(printable(f"Wrote {path}."))


def console() -> "Console":
    from rich.console import Console

    # In a pipe there is no edge to fold at.
    return Console(highlight=False, width=None if sys.stdout.isatty() else 200)
