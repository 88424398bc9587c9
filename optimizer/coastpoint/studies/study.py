"""Sweeping inputs, with a row for each case."""

import hashlib
import json
import math
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from coastpoint.batch.execution import Execution, run_batch
from coastpoint.batch.journal import Journal, Row
from coastpoint.domain.errors import CoastpointError, InputError
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.units import KMH, PERCENT
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.studies.sweeps import Cases, Value
from coastpoint.version import __version__

JOURNAL_NAME = "study.db"
MAX_KINDS_OF_NOTE = 12
# Running times within this (s) of each other count as equal.
SAME_TIME = 0.5
_RUN_COLUMNS = ("energy_kwh", "flat_out_energy_kwh", "saving_percent", "marginal_kwh_per_s")
_BREAKDOWN_COLUMNS = (
    "traction_kwh",
    "regenerated_kwh",
    "resistance_kwh",
    "friction_brake_kwh",
    "drivetrain_losses_kwh",
    "auxiliaries_kwh",
)
RESULT_COLUMNS = (
    "running_time_s",
    "minimum_time_s",
    *_RUN_COLUMNS,
    "top_speed_kmh",
    *_BREAKDOWN_COLUMNS,
    "lowest_charge_percent",
    "failure",
    "warnings",
)
# Pyomo and Optuna keep global state, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario with some inputs swept. `load_study` makes one."""

    name: str
    description: str
    _cases: Cases
    _example: Scenario  # One of the cases.
    _solve: Callable[[Sequence[Value]], Run]
    _thread_safe: bool
    _inputs: Mapping[str, Any]  # The study as a document, with all that it refers to in place.
    _unequal_times: str | None  # Why times may differ, and the remedy; None if time is swept.
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self._cases.count

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self):,} cases>"

    def _row(self, number: int) -> Row:
        try:
            with nullcontext() if self._thread_safe else _ONE_AT_A_TIME:
                return _row_of(self._solve(self._cases.values(number)))
        except CoastpointError as error:
            return {"failure": " ".join(str(error).split("\n"))}
        except Exception as error:
            return {"failure": f"A fault in Coastpoint: {error} ({type(error).__name__})"}


def _row_of(run: Run) -> Row:
    parts, charge = asdict(run.breakdown), run._score.flows.state_of_charge
    return {
        "running_time_s": run.running_time,
        "minimum_time_s": run.minimum_time,
        **{name: getattr(run, name) for name in _RUN_COLUMNS},
        "top_speed_kmh": float(run._score.speeds.max()) / KMH,
        **{name: parts[name] for name in _BREAKDOWN_COLUMNS},
        "lowest_charge_percent": None if charge is None else float(charge.min()) / PERCENT,
        "warnings": " ".join(run.warnings) or None,
    }


class Overview(NamedTuple):
    failed: int
    least: Row | None
    most: Row | None
    # For each kind of failure and of warning: an example, and how many cases have that kind.
    failures: list[tuple[str, int]]
    notes: list[tuple[str, int]]
    shortest_time: float
    longest_time: float

    @property
    def times_differ(self) -> bool:
        return self.longest_time - self.shortest_time > SAME_TIME


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Result):
    """The rows stay on disk. `rows()` goes through them, and `to_frame()` loads them all."""

    study: Study
    _journal: Journal

    @property
    def columns(self) -> tuple[str, ...]:
        return ("case", *(sweep.label for sweep in self.study._cases.sweeps), *RESULT_COLUMNS)

    def rows(self) -> Iterator[Row]:
        cases, blank = self.study._cases, dict.fromkeys(self.columns)
        labels = [sweep.label for sweep in cases.sweeps]
        for number, row in self._journal.rows():
            yield (
                blank
                | {"case": number}
                | dict(zip(labels, cases.values(number), strict=True))
                | row
            )

    @cached_property
    def _overview(self) -> Overview:
        failed, least, most = 0, None, None
        failures, notes = _Kinds(), _Kinds()
        shortest, longest = math.inf, -math.inf
        for row in self.rows():
            if row["failure"]:
                failed += 1
                failures.add(row["failure"])
                continue
            if row["warnings"]:
                notes.add(row["warnings"])
            shortest = min(shortest, row["running_time_s"])
            longest = max(longest, row["running_time_s"])
            if least is None or row["energy_kwh"] < least["energy_kwh"]:
                least = row
            if most is None or row["energy_kwh"] > most["energy_kwh"]:
                most = row
        return Overview(failed, least, most, failures.listed(), notes.listed(), shortest, longest)

    @property
    def warnings(self) -> tuple[str, ...]:
        overview, count = self._overview, len(self.study)
        failures = (
            f"{n:,} of {count:,} cases failed like this: {why}" for why, n in overview.failures
        )
        notes = (
            f"{n:,} of {count:,} cases warn like this: {note}"
            for note, n in overview.notes
            if note not in " ".join(self.study.warnings)
        )
        return (*self.study.warnings, *self._time_warnings(), *failures, *notes)

    def _time_warnings(self) -> Iterator[str]:
        overview, advice = self._overview, self.study._unequal_times
        if advice and overview.times_differ:
            yield (
                f"The cases take from {overview.shortest_time:,.1f} to "
                f"{overview.longest_time:,.1f} s, so one may use less energy only because it is "
                f"slower. {advice.format(time=math.ceil(overview.longest_time))}"
            )

    def __repr__(self) -> str:
        return f"<StudyResult {self.study.name}: {len(self.study):,} cases>"


class _Kinds:
    """Counts messages that differ only in their figures."""

    def __init__(self) -> None:
        self._examples: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, message: str) -> None:
        kind = "".join(letter for letter in message if letter.isalpha())
        if kind in self._examples or len(self._examples) < MAX_KINDS_OF_NOTE:
            self._examples.setdefault(kind, message)
            self._counts[kind] += 1

    def listed(self) -> list[tuple[str, int]]:
        return [(self._examples[kind], count) for kind, count in self._counts.most_common()]


def run_study(
    study: Study,
    *,
    folder: str | os.PathLike[str] | None = None,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> StudyResult:
    """Solve every case, on `workers` local processes or through a Dask `scheduler`.

    With a `folder`, finished cases are kept there, and a later call goes on from them. If the
    inputs have changed since, that is an error, unless `restart` discards them.
    """
    if not isinstance(study, Study):
        raise InputError("Give a study from load_study().")
    execution = Execution(workers, scheduler, progress)
    decisive = {k: v for k, v in study._inputs.items() if k not in ("name", "description")}
    digest = hashlib.sha256(json.dumps([__version__, decisive], sort_keys=True).encode())
    path = None if folder is None else Path(folder, JOURNAL_NAME)
    journal = Journal(path, digest.hexdigest(), restart)
    run_batch(study._row, len(study), journal, execution)
    return StudyResult(study, journal)
