"""Each kind of result as a summary and a table, and those as JSON and CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from coastpoint.formats.documents import Document
from coastpoint.formats.results.run import profile_columns, run_summary
from coastpoint.formats.schema import FORMAT_VERSION
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.version import __version__

Columns = Mapping[str, Any]


def _writers(result: Result) -> tuple[Callable[[Any], Document], Callable[[Any], Columns]]:
    if isinstance(result, Run):
        return run_summary, profile_columns
    # One run need not wait for the import of every study.
    from coastpoint.formats.results.others import WRITERS

    return WRITERS[type(result)]


def summary_of(result: Result) -> Document:
    versions = {"format_version": FORMAT_VERSION, "coastpoint_version": __version__}
    return versions | _writers(result)[0](result)


def table_of(result: Result) -> Columns:
    return _writers(result)[1](result)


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
