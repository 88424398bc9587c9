"""The command that sweeps inputs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

import typer

import coastpoint
from coastpoint.cli.groups import with_groups
from coastpoint.cli.output import OutputOptions, tell, warn
from coastpoint.cli.values import option


@dataclass(frozen=True)
class ExecutionOptions:
    workers: Annotated[
        int | None,
        option(panel="Execution", metavar="N", help="Local processes. Default: one for each core."),
    ] = None
    scheduler: Annotated[
        str | None, option(panel="Execution", metavar="ADDRESS", help="Or: a Dask scheduler.")
    ] = None
    restart: Annotated[
        bool, option("--restart", panel="Execution", help="Discard the cases finished in --out.")
    ] = False


@contextmanager
def resumable(output: OutputOptions) -> Iterator[None]:
    """On Ctrl-C, say whether the finished work is kept."""
    try:
        yield
    except KeyboardInterrupt:
        kept = (
            "the same command goes on from here." if output.out else "with --out it could resume."
        )
        tell("Interrupted", kept)
        raise


@with_groups
def study(
    file: Annotated[
        str,
        typer.Argument(metavar="STUDY", help="A study file, or a name from 'coastpoint examples'."),
    ],
    execution: ExecutionOptions,
    output: OutputOptions,
) -> None:
    loaded = coastpoint.load_study(file)
    warn(loaded.warnings)
    with resumable(output):
        result = coastpoint.run_study(loaded, folder=output.out, progress=True, **vars(execution))
    output.deliver(result)
