"""The commands that give one run."""

from typing import Annotated

import coastpoint
from coastpoint.cli.groups import with_groups
from coastpoint.cli.methods import MethodOptions
from coastpoint.cli.output import OutputOptions
from coastpoint.cli.problem import ProblemOptions
from coastpoint.cli.styles import StyleOptions
from coastpoint.cli.values import option
from coastpoint.solvers import METHODS


@with_groups
def optimize(
    *,
    problem: ProblemOptions,
    method: Annotated[
        str, option(panel="Method", metavar="NAME", help=f"{', '.join(METHODS)}. Default: fast.")
    ] = "fast",
    certify: Annotated[
        bool,
        option("--certify", panel="Method", help="Prove how little energy any run could use."),
    ] = False,
    settings: MethodOptions,
    output: OutputOptions,
) -> None:
    scenario = problem.scenario()
    output.deliver(
        coastpoint.optimize(scenario, method=method, certify=certify, **settings.keywords())
    )


@with_groups
def simulate(problem: ProblemOptions, style: StyleOptions, output: OutputOptions) -> None:
    """A style option takes one value, or one for each leg: 0.8,1."""
    scenario = style.applied_to(problem.scenario())
    if scenario.strategy is None:
        problem.warn_of_time("simulate keeps a time only with --strategy")
    output.deliver(coastpoint.simulate(scenario))
