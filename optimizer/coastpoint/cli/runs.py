"""The commands that give one run."""

from typing import Annotated

import coastpoint
from coastpoint.cli.groups import with_groups
from coastpoint.cli.output import OutputOptions
from coastpoint.cli.problem import ProblemOptions, option
from coastpoint.solvers import METHODS


@with_groups
def optimize(
    problem: ProblemOptions,
    output: OutputOptions,
    method: Annotated[
        str, option(panel="Method", metavar="|".join(METHODS), help="The optimiser (default fast).")
    ] = "fast",
) -> None:
    """Find the run of least energy that keeps the time."""
    from coastpoint.report.terminal import print_run

    output.deliver(coastpoint.optimize(problem.scenario(), method=method), print_run)


@with_groups
def simulate(problem: ProblemOptions, output: OutputOptions) -> None:
    """Drive flat out: the minimum time, and its energy."""
    from coastpoint.report.terminal import print_run

    problem.warn_of_time("simulate drives flat out")
    output.deliver(coastpoint.simulate(problem.scenario()), print_run)
