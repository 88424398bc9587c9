"""The commands that give several runs."""

from typing import Annotated, Any

import coastpoint
from coastpoint.cli.groups import with_groups
from coastpoint.cli.methods import MethodOptions
from coastpoint.cli.output import OutputOptions
from coastpoint.cli.problem import ProblemOptions
from coastpoint.cli.values import names, numbers, option
from coastpoint.domain.style import STRATEGIES
from coastpoint.solvers import METHODS

Methods = Annotated[
    list[str] | None,
    option("--method", panel="Method", metavar="NAMES", help=f"Some of {','.join(METHODS)}."),
]


@with_groups
def compare(
    *,
    problem: ProblemOptions,
    methods: Methods = None,
    strategies: Annotated[
        list[str] | None,
        option(
            "--strategy",
            panel="Method",
            metavar="NAMES",
            help=f"Baselines: some of {', '.join(STRATEGIES)}, or none. Default: all.",
        ),
    ] = None,
    settings: MethodOptions,
    output: OutputOptions,
) -> None:
    baselines = names(strategies) if strategies else STRATEGIES
    comparison = coastpoint.compare(
        problem.scenario(),
        methods=names(methods) if methods else METHODS,
        strategies=() if baselines == ["none"] else baselines,
        **settings.keywords(),
    )
    output.deliver(comparison)


@with_groups
def tradeoff(
    *,
    problem: ProblemOptions,
    supplements: Annotated[
        str | None, option(metavar="2,5,10", help="Percentages. Default: 15 from 0.5 to 30.")
    ] = None,
    methods: Methods = None,
    front: Annotated[
        bool, option("--front", panel="Method", help="Add Optuna's Pareto front of driving styles.")
    ] = False,
    settings: MethodOptions,
    output: OutputOptions,
) -> None:
    problem.warn_of_time("choose the times with --supplements")
    chosen: dict[str, Any] = {"methods": names(methods or ["fast"]), "front": front}
    if supplements is not None:
        chosen["supplements_percent"] = numbers("--supplements", supplements)
    output.deliver(coastpoint.tradeoff(problem.scenario(), **chosen, **settings.keywords()))
