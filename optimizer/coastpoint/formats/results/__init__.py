"""Each kind of result as a summary and a table."""

from collections.abc import Callable
from typing import Any

from coastpoint.formats.documents import Document
from coastpoint.formats.results.encoding import Columns
from coastpoint.formats.results.run import profile_columns, run_summary
from coastpoint.formats.schema import FORMAT_VERSION
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.version import __version__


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
