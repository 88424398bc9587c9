"""The command that sweeps inputs."""

from typing import Annotated

import typer

import coastpoint
from coastpoint.cli.execution import ExecutionOptions, resumable
from coastpoint.cli.groups import with_groups
from coastpoint.cli.messages import warn
from coastpoint.cli.output import OutputOptions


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
    with resumable(execution, output):
        result = coastpoint.run_study(loaded, folder=output.out, progress=True, **vars(execution))
    output.deliver(result)
