"""The options that choose and steer a method or a driving style."""

import sys
from dataclasses import dataclass
from typing import Annotated, Any

from coastpoint.cli.values import numbers, option
from coastpoint.domain.errors import InputError
from coastpoint.domain.style import Style
from coastpoint.domain.units import KMH


@dataclass(frozen=True)
class MethodOptions:
    trials: Annotated[
        int | None, option(panel="Method", metavar="N", help="optuna: how many styles to try.")
    ] = None
    seed: Annotated[
        int | None, option(panel="Method", metavar="N", help="optuna: the seed (default 0).")
    ] = None
    storage: Annotated[
        str | None,
        option(panel="Method", metavar="FILE|URL", help="optuna: resume or share trials here."),
    ] = None
    per_leg: Annotated[
        bool, option("--per-leg", panel="Method", help="optuna: a style for each leg.")
    ] = False
    solver: Annotated[
        str | None,
        option(panel="Method", metavar="NAME", help="pyomo: the solver, such as ipopt."),
    ] = None

    steady: Annotated[
        bool,
        option("--steady", panel="Method", help="fast, pyomo: cruise without pulses of traction."),
    ] = False

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {"progress": sys.stderr.isatty()}


@dataclass(frozen=True)
class StyleOptions:
    traction_ratio: Annotated[
        str | None,
        option(panel="Driving style", metavar="RATIO", help="The share of tractive effort used."),
    ] = None
    coasting_speed: Annotated[
        str | None,
        option(
            panel="Driving style", metavar="KMH", help="Coast ahead of braking, down to this speed."
        ),
    ] = None
    speed_reduction: Annotated[
        str | None,
        option(panel="Driving style", metavar="KMH", help="Lower the train's top speed by this."),
    ] = None

    def styles(self) -> Style | list[Style] | None:
        """Each option has one value, or one for each leg with commas between."""
        columns = {
            name: [None if value is None else value * unit for value in _values(name, text)]
            for name, unit in (
                ("traction_ratio", 1),
                ("coasting_speed", KMH),
                ("speed_reduction", KMH),
            )
            if (text := getattr(self, name)) is not None
        }
        count = max(map(len, columns.values()), default=0)
        if any(len(values) not in (1, count) for values in columns.values()):
            raise InputError("The driving-style options list different numbers of legs; mend one.")
        styles = [
            Style(**{k: value for k, v in columns.items() if (value := v[i % len(v)]) is not None})
            for i in range(count)
        ]
        return styles[0] if count == 1 else styles or None


def _values(name: str, text: str) -> list[float | None]:
    flag = "--" + name.replace("_", "-")
    parts = [part.strip() for part in text.split(",")]
    return [None if part.lower() == "none" else numbers(flag, part)[0] for part in parts]
