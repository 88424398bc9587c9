"""Our own format for studies."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from coastpoint.api.driving import simulate
from coastpoint.api.runs import optimize
from coastpoint.domain.errors import InputError
from coastpoint.domain.plausibility import input_warnings
from coastpoint.domain.scenario import Scenario
from coastpoint.formats.bundled import locate
from coastpoint.formats.documents import Document, naming
from coastpoint.formats.loading import (
    Source,
    announce,
    document_of,
    journey_from,
    line_from,
    scenario_in_place,
    train_from,
)
from coastpoint.formats.patches import takes_whole_numbers, with_factor, with_value
from coastpoint.formats.scenario_file import Part, ScenarioFile
from coastpoint.formats.schema import FORMAT_VERSION, NotNegative, Table, without_version
from coastpoint.simulator.run import Run
from coastpoint.solvers import options_for
from coastpoint.studies.case_rows import RESULT_COLUMNS
from coastpoint.studies.study import Study
from coastpoint.studies.sweeps import Cases, Sweep, Value

MAX_CASES = 100_000_000
MAX_SWEEPS = 12
# A study is refused if none of this many cases, spread over it, can even be read.
PROBES = 25
_DRIVING_KEYS = ("style", "style_sections", "strategy")
_TIME_KEYS = ("running_time_s", "supplement_percent")


class SweepTable(Table):
    input: str
    values: list[Any] | None = None
    start: float | None = Field(None, alias="from")
    to: float | None = None
    steps: Annotated[int, Field(ge=2, le=1_000_000)] | None = None
    mean: float | None = None
    deviation: NotNegative | None = None
    multiply: bool = False
    whole: bool = False

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = self.model_fields_set - {"input", "multiply", "whole"}
        if given not in (
            {"values"},
            {"start", "to"},
            {"start", "to", "steps"},
            {"mean", "deviation"},
        ):
            raise ValueError("give values; or from, to and perhaps steps; or mean and deviation.")
        allowed = (int, float) if self.multiply else (int, float, str, bool)
        values = [0] if self.values is None else self.values
        if not values or not all(
            type(v) in allowed and v == v and v not in (math.inf, -math.inf) for v in values
        ):
            raise ValueError(
                "values must list finite numbers, or, unless they multiply, text or true and false."
            )
        return self

    def sweep(self, sampled: bool) -> Sweep:
        label = f"{self.input} factor" if self.multiply else self.input
        label = f"{label} allowed" if label in RESULT_COLUMNS else label
        if self.values is not None:
            return Sweep(label, tuple(map(self._fitted, self.values)))
        if self.start is not None and self.to is not None and self.steps:
            even = np.linspace(self.start, self.to, self.steps).tolist()
            return Sweep(label, tuple(self._fitted(float(f"{v:.12g}")) for v in even))
        if not sampled:
            raise InputError("A grid needs values or steps; add them, or a [sampling] table.")
        if self._counts and not self.whole:
            raise InputError(f"{self.input} takes whole numbers; add whole = true to round them.")
        if self.start is not None and self.to is not None:
            low, high = sorted((self.start, self.to))
            return Sweep(label, uniform=(low, high), whole=self.whole)
        return Sweep(label, normal=(self.mean or 0.0, self.deviation or 0.0), whole=self.whole)

    @property
    def _counts(self) -> bool:
        return takes_whole_numbers(self.input) and not self.multiply

    def _fitted(self, value: Value) -> Value:
        if not isinstance(value, float) or not (self.whole or self._counts):
            return value
        if not (self.whole or value.is_integer()):
            raise InputError(
                f"{self.input} takes whole numbers, and {value:.12g} is not one; add whole = true "
                "to round the values."
            )
        return round(value)


class SamplingTable(Table):
    cases: Annotated[int, Field(ge=1, le=MAX_CASES)]
    seed: Annotated[int, Field(ge=0)] = 0


class OptionsTable(Table):
    trials: Annotated[int, Field(ge=1)] | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    per_leg: bool | None = None
    solver: str | None = None
    steady: bool | None = None


class StudyFile(Table):
    name: str | None = None
    description: str = ""
    scenario: Part
    run: Literal["optimize", "simulate"] = "optimize"
    method: str | None = None
    options: OptionsTable | None = None
    fixed: dict[str, Any] = Field(default_factory=dict, alias="set")
    sampling: SamplingTable | None = None
    sweep: Annotated[list[SweepTable], Field(min_length=1, max_length=MAX_SWEEPS)]


@dataclass
class _Recipe:
    """Turns a case's values into its run. It holds no path, so it works on any machine."""

    base: Document
    inputs: Sequence[tuple[str, bool]]  # Each dotted key, and whether its value multiplies.
    simulated: bool
    method: str
    options: Mapping[str, Mapping[str, Any]]  # By method.
    # The train and the line last read, each with its document; most studies leave one alone.
    _latest: dict[str, tuple[Document, Any]] = field(default_factory=dict)

    def scenario(self, values: Sequence[Value]) -> tuple[Scenario, str]:
        document, method = self.base, self.method
        for (key, multiplies), value in zip(self.inputs, values, strict=True):
            if key == "method":
                method = str(value)
                continue
            with naming(key):
                document = (
                    with_factor(document, key, float(value))
                    if multiplies
                    else with_value(document, key, value)
                )
        file = ScenarioFile.read(document)
        journey = file.journey and journey_from(file.journey, Path())
        parts: list[Any] = []
        readers: dict[str, Any] = {"train": partial(train_from, tables=False), "line": line_from}
        for kind, read in readers.items():
            latest = self._latest.get(kind)
            if latest is None or latest[0] is not document[kind]:
                with naming(kind):
                    latest = self._latest[kind] = document[kind], read(document[kind], Path())
            parts.append(latest[1])
        return file.scenario(parts[0], parts[1], journey, ""), method

    def __call__(self, values: Sequence[Value]) -> Run:
        scenario, method = self.scenario(values)
        return (
            simulate(scenario)
            if self.simulated
            else optimize(scenario, method=method, **self.options[method])
        )


def load_study(source: Source) -> Study:
    """Read a study from TOML or from its summary.json, or take a bundled one by name."""
    path = locate("study", source, Path())
    with naming(path):
        document = without_version(document_of("study", path))
        if isinstance(document.get("inputs"), dict):
            document = without_version(document["inputs"])
        study = _study(document, path)
    announce(study.warnings)
    return study


def _study(document: Document, path: Path) -> Study:
    file = StudyFile.read(document)
    with naming("scenario"):
        base, notes = scenario_in_place(file.scenario, path.parent)
    for key, value in _dotted(file.fixed):
        with naming(f"set: {key}"):
            base = with_value(base, key, value)
    keys = [table.input for table in file.sweep]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"{twice} is swept twice; keep one.")
    _require_used(file, base, keys)
    sweeps = []
    for number, table in enumerate(file.sweep, start=1):
        with naming(f"sweep entry {number}"):
            sweeps.append(table.sweep(sampled=file.sampling is not None))
    cases = Cases(sweeps, *((file.sampling.cases, file.sampling.seed) if file.sampling else ()))
    if cases.count > MAX_CASES:
        raise InputError(f"The grid has over {MAX_CASES:,} cases; take fewer steps, or sample it.")
    method = file.method or "fast"
    methods = (
        [str(name) for name in sweeps[keys.index("method")].values]
        if "method" in keys
        else [method]
    )
    settings = file.options.model_dump(exclude_none=True) if file.options else {}
    inputs = [(table.input, table.multiply) for table in file.sweep]
    recipe = _Recipe(base, inputs, file.run == "simulate", method, options_for(methods, settings))
    example = _first_readable(recipe, cases)
    in_place = {key: value for key, value in document.items() if key != "set"} | {"scenario": base}
    return Study(
        name=file.name or path.stem,
        description=file.description,
        warnings=(*notes, *input_warnings(example)),
        _cases=cases,
        _example=example,
        _solve=recipe,
        _thread_safe=not {"optuna", "pyomo"} & set(methods),
        _inputs={"format_version": FORMAT_VERSION} | in_place,
        _unequal_times=_unequal_times(file, base, keys),
    )


def _unequal_times(file: StudyFile, base: Document, keys: Sequence[str]) -> str | None:
    """The result fills in `time`, with one that every case can keep."""
    if set(keys) & set(_TIME_KEYS):
        return None
    if file.run == "simulate" and "strategy" not in {*keys, *base}:
        return (
            "A simulation keeps no time by itself; to hold it fixed, put running_time_s = {time} "
            'and strategy = "uniform" under [set].'
        )
    if "running_time_s" in base:
        return "Some arrive before running_time_s; shorten it to hold the time fixed."
    return (
        "A supplement is on each case's own minimum time; to hold the time fixed, put "
        "running_time_s = {time} under [set]."
    )


def _dotted(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a dotted key that has no quotes; both spellings mean the same."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _require_used(file: StudyFile, base: Document, keys: Sequence[str]) -> None:
    roots = {key.split(".")[0] for key in keys}
    if whole := {"train", "line", "train.battery.cell"} & {*keys, *dict(_dotted(file.fixed))}:
        raise InputError(
            f"{min(whole)} cannot be replaced whole; change its keys, or the scenario."
        )
    if file.run == "optimize":
        if idle := roots & set(_DRIVING_KEYS):
            raise InputError(f'The optimisers do not use {min(idle)}; add run = "simulate".')
        if not (roots | base.keys()) & {"journey", *_TIME_KEYS}:
            raise InputError(
                "There is no time to keep; set or sweep supplement_percent or running_time_s."
            )
    elif file.method or file.options or "method" in roots:
        raise InputError('run = "simulate" takes no method and no options; leave them out.')
    elif (idle := roots & set(_TIME_KEYS)) and "strategy" not in roots | base.keys():
        raise InputError(
            f'In a simulation only a strategy uses {min(idle)}; set one, or run = "optimize".'
        )


def _first_readable(recipe: _Recipe, cases: Cases) -> Scenario:
    """A misspelt key spoils every case, and is told at once."""
    faults = []
    for number in np.unique(np.linspace(0, cases.count - 1, PROBES).round().astype(int)).tolist():
        try:
            return recipe.scenario(cases.values(number))[0]
        except InputError as fault:
            faults.append(fault)
    raise faults[0]
