"""The commands about input files."""

from pathlib import Path
from typing import Annotated

import typer

import coastpoint
from coastpoint.report.text import printable


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to copy out.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="Where to (default: ./NAME).")
    ] = None,
) -> None:
    """List the bundled scenarios, or copy one out to edit."""
    if name is not None:
        written = coastpoint.copy_example(name, folder or name)
        print(printable(f"Wrote {', '.join(path.name for path in written)} to {written[0].parent}"))
        print(printable(f"Run it with: coastpoint optimize {written[0]}"))
        return
    from coastpoint.formats.bundled import bundled

    descriptions = coastpoint.examples()
    width = max(map(len, descriptions))
    for example, description in descriptions.items():
        print(f"{example:{width}}  {description}")
    print(f"\nTrains for --train: {', '.join(bundled('train'))}")
    print(f"Lines for --line:   {', '.join(bundled('line'))}")
    print("\nRun one:      coastpoint optimize metro\nCopy one out: coastpoint examples metro DIR")
