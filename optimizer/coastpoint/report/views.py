"""How each kind of result is shown, and the files that `--out` writes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from coastpoint.formats.atomic import write_together
from coastpoint.formats.results import csv_text, json_text, summary_of, table_of
from coastpoint.report.comparison_plots import plot_comparison, plot_tradeoff
from coastpoint.report.estimate_plots import plot_estimate, plot_restriction
from coastpoint.report.figures import figure_bytes, new_figure
from coastpoint.report.profile_plot import plot_run
from coastpoint.report.trace_plot import plot_trace
from coastpoint.simulator.result import Result
from coastpoint.simulator.run import Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.tradeoff import Tradeoff


class View(NamedTuple):
    stem: str  # Of the table's and the figure's files.
    plot: Callable[[Any, Figure], Figure]


_VIEWS: dict[type[Result], View] = {
    Run: View("profile", plot_run),
    Comparison: View("compare", plot_comparison),
    Tradeoff: View("tradeoff", plot_tradeoff),
    Estimate: View("estimate", plot_estimate),
    Restriction: View("restriction", plot_restriction),
    TraceEnergy: View("energy", plot_trace),
}


def figure_of(result: Result, shown: bool = False) -> Figure:
    return _VIEWS[type(result)].plot(result, new_figure(shown))


def save_result(result: Result, folder: Path) -> list[Path]:
    stem = _VIEWS[type(result)].stem
    files = {
        "summary.json": json_text(summary_of(result)).encode(),
        f"{stem}.csv": csv_text(table_of(result)).encode(),
        f"{stem}.png": figure_bytes(figure_of(result)),
    }
    if isinstance(result, Comparison):
        for method, run in result.runs.items():
            files[f"profile-{method}.csv"] = csv_text(table_of(run)).encode()
    return write_together(folder, files)
