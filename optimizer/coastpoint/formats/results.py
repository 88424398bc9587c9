"""Each kind of result as a summary and a table, and those as JSON and CSV."""

import csv
import io
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from coastpoint.formats import estimate_files, run_files, study_files, trace_results
from coastpoint.formats.documents import Document
from coastpoint.formats.schema import FORMAT_VERSION
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.tradeoff import Tradeoff
from coastpoint.version import __version__

Columns = Mapping[str, Any]

_WRITERS: dict[type[Result], tuple[Callable[[Any], Document], Callable[[Any], Columns]]] = {
    Run: (run_files.run_summary, run_files.profile_columns),
    Comparison: (study_files.comparison_summary, study_files.comparison_columns),
    Tradeoff: (study_files.tradeoff_summary, study_files.tradeoff_columns),
    Estimate: (estimate_files.estimate_summary, estimate_files.estimate_columns),
    Restriction: (estimate_files.restriction_summary, estimate_files.restriction_columns),
    TraceEnergy: (trace_results.trace_summary, trace_results.trace_columns),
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


def csv_text(columns: Columns) -> str:
    """Numbers keep every digit: the acceleration over a short cell needs them."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    cells = (c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values())
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()
