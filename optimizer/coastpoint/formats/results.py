"""Each kind of result as a summary and a table, and those as JSON and CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from coastpoint.advisory.advice import Advice
from coastpoint.formats import (
    advice_files,
    comparison_files,
    estimate_files,
    network_results,
    retiming_files,
    run_files,
    study_results,
    trace_results,
)
from coastpoint.formats.documents import Document
from coastpoint.formats.schema import FORMAT_VERSION
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.study import StudyResult
from coastpoint.studies.tradeoff import Tradeoff
from coastpoint.timetables.network.result import FeedResult
from coastpoint.timetables.retiming import Retiming
from coastpoint.version import __version__

Columns = Mapping[str, Any]

_WRITERS: dict[type[Result], tuple[Callable[[Any], Document], Callable[[Any], Columns]]] = {
    Run: (run_files.run_summary, run_files.profile_columns),
    Advice: (advice_files.advice_summary, advice_files.advice_columns),
    Comparison: (comparison_files.comparison_summary, comparison_files.comparison_columns),
    Tradeoff: (comparison_files.tradeoff_summary, comparison_files.tradeoff_columns),
    Retiming: (retiming_files.retiming_summary, retiming_files.retiming_columns),
    StudyResult: (study_results.study_summary, study_results.study_columns),
    Estimate: (estimate_files.estimate_summary, estimate_files.estimate_columns),
    Restriction: (estimate_files.restriction_summary, estimate_files.restriction_columns),
    TraceEnergy: (trace_results.trace_summary, trace_results.trace_columns),
    FeedResult: (network_results.feed_summary, network_results.trip_columns),
}


def summary_of(result: Result) -> Document:
    versions = {"format_version": FORMAT_VERSION, "coastpoint_version": __version__}
    return versions | _WRITERS[type(result)][0](result)


def table_of(result: Result) -> Columns:
    return _WRITERS[type(result)][1](result)


def json_text(summary: Document) -> str:
    """Indented for reading, but with the long `inputs` on one line."""

    def dumped(key: str, value: Any) -> str:
        text = json.dumps(value, indent=None if key == "inputs" else 2, allow_nan=False)
        return f"  {json.dumps(key)}: " + text.replace("\n", "\n  ")

    return "{\n" + ",\n".join(dumped(key, value) for key, value in summary.items()) + "\n}\n"


def csv_bytes(columns: Columns) -> Iterator[bytes]:
    cells = (c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values())
    return csv_rows(columns, zip(*cells, strict=True))


def csv_rows(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> Iterator[bytes]:
    """Numbers keep every digit: the acceleration over a short cell needs them."""
    for batch in _batches(chain([headings], rows)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in batch)
        yield text.getvalue().encode(errors="replace")


def _batches(rows: Iterator[Iterable[Any]]) -> Iterator[list[Iterable[Any]]]:
    return iter(lambda: list(islice(rows, 1000)), [])


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
