"""How each kind of result is shown, and the files that `--out` writes."""

from collections.abc import Callable, Collection, Iterable, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from coastpoint.advisory.advice import Advice
from coastpoint.domain.scenario import Scenario
from coastpoint.formats.atomic import write_together
from coastpoint.formats.results import summary_of, table_of
from coastpoint.formats.results.encoding import csv_bytes, csv_rows, json_text
from coastpoint.formats.results.network_files import feed_files
from coastpoint.formats.results.run import leg_columns
from coastpoint.report.account import account_of
from coastpoint.report.assumptions import ALWAYS, assumptions_of
from coastpoint.report.kinds import FIGURE_KINDS, require_figure_kinds
from coastpoint.report.network_words import feed_assumptions
from coastpoint.report.page import html_of
from coastpoint.report.plots.advice import plot_advice
from coastpoint.report.plots.comparison import plot_comparison, plot_tradeoff
from coastpoint.report.plots.estimate import plot_estimate, plot_restriction
from coastpoint.report.plots.figures import figure_bytes, new_figure, untitled_svg
from coastpoint.report.plots.flow import plot_flows
from coastpoint.report.plots.network import plot_demand, plot_diagram, plot_sections
from coastpoint.report.plots.profile import plot_run
from coastpoint.report.plots.retiming import plot_retiming
from coastpoint.report.plots.study import plot_study
from coastpoint.report.plots.trace import plot_trace
from coastpoint.report.tables import legs_table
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


class View(NamedTuple):
    stem: str  # Of the table's and the figure's files.
    caption: str
    plot: Callable[[Any, Figure], Figure]
    scenario: Callable[[Any], Scenario | None] = lambda _: None
    run: Callable[[Any], Run | None] = lambda _: None  # The one whose energy flow to show.


_scenario = attrgetter("scenario")
_VIEWS: dict[type[Result], View] = {
    Run: View("profile", "The speed profile", plot_run, _scenario, lambda run: run),
    Advice: View("phases", "The advised run", plot_advice, _scenario),
    Comparison: View(
        "compare", "The speed profiles", plot_comparison, _scenario, attrgetter("best")
    ),
    Tradeoff: View("tradeoff", "The trade-off", plot_tradeoff, _scenario),
    Retiming: View("timetable", "The supplements", plot_retiming, _scenario),
    StudyResult: View("study", "The cases", plot_study, attrgetter("study._example")),
    Estimate: View("estimate", "The losses", plot_estimate),
    Restriction: View("restriction", "The extra energy", plot_restriction),
    TraceEnergy: View("energy", "The recorded run", plot_trace),
    FeedResult: View("demand", "Power over the day", plot_demand),
}


def figure_of(result: Result, shown: bool = False) -> Figure:
    return _VIEWS[type(result)].plot(result, new_figure(shown))


def _figures(result: Result) -> dict[tuple[str, str], Figure]:
    """By the stem of its file, and its caption."""
    view = _VIEWS[type(result)]
    figures = {(view.stem, view.caption): figure_of(result)}
    if (run := view.run(result)) is not None:
        caption = "Where the energy goes" + ("" if run is result else " on the best run")
        figures["energy-flow", caption] = plot_flows(run.breakdown, new_figure(height=4.2))
    if isinstance(result, FeedResult) and result._driven:
        figures["sections", "Power along the line"] = plot_sections(result, new_figure())
        figures["time-distance", "Time and distance"] = plot_diagram(result, new_figure())
    return figures


def html_of_result(result: Result, whole_page: bool = False) -> str:
    return _html(result, _figures(result), summary_of(result)["warnings"], whole_page)


def _html(
    result: Result, figures: dict[tuple[str, str], Figure], warnings: list[str], whole_page: bool
) -> str:
    view, account = _VIEWS[type(result)], account_of(result)
    pictures = {caption: untitled_svg(figure) for (_, caption), figure in figures.items()}
    scenario, run = view.scenario(result), view.run(result)
    assumptions = list(ALWAYS) if scenario is None else assumptions_of(scenario)
    if isinstance(result, StudyResult):
        assumptions.insert(0, "The figures below are those of one case; the study varies some.")
    if isinstance(result, FeedResult):
        assumptions = feed_assumptions(result)
    if run is not None and run is not result:
        legs = legs_table(run)._replace(caption="The legs of the best run")
        account = account._replace(tables=[*account.tables, legs])
    return html_of(account, pictures, assumptions, warnings, whole_page)


def save_result(result: Result, folder: Path, kinds: Sequence[str]) -> list[Path]:
    return write_together(folder, files_of(result, kinds))


def files_of(result: Result, kinds: Sequence[str]) -> dict[str, bytes | Iterable[bytes]]:
    require_figure_kinds(kinds)
    summary, figures = summary_of(result), _figures(result)
    files: dict[str, bytes | Iterable[bytes]] = {"summary.json": json_text(summary).encode()}
    files |= _tables(result)
    for (stem, _), figure in figures.items():
        files |= {f"{stem}.{kind}": figure_bytes(figure, kind) for kind in kinds}
    page = _html(result, figures, summary["warnings"], whole_page=True)
    return {"report.html": page.encode()} | files


def files_of_other_runs(folder: Path, written: Collection[str]) -> list[str]:
    """What another command, or this one with other options, may have left in the folder."""
    stems = [view.stem for view in _VIEWS.values()] + ["energy-flow", "sections", "time-distance"]
    patterns = [f"{stem}.{kind}" for stem in stems for kind in ("csv", *FIGURE_KINDS)]
    patterns += [f"{stem}.csv" for stem in ("legs", "profile-*", "profiles", "routes", "trips")]
    found = {path.name for pattern in (*patterns, "retimed.zip") for path in folder.glob(pattern)}
    return sorted(found.difference(written))


def _tables(result: Result) -> dict[str, Iterable[bytes]]:
    if isinstance(result, FeedResult):
        return {"trips.csv": csv_bytes(table_of(result))} | feed_files(result)
    name = f"{_VIEWS[type(result)].stem}.csv"
    if isinstance(result, StudyResult):
        return {name: csv_rows(result.columns, (row.values() for row in result.rows()))}
    tables: dict[str, Iterable[bytes]] = {name: csv_bytes(table_of(result))}
    if isinstance(result, Run):
        tables["legs.csv"] = csv_bytes(leg_columns(result))
    if isinstance(result, Advice) and result.run is not None:
        tables["profile.csv"] = csv_bytes(table_of(result.run))
    if isinstance(result, Comparison):
        tables |= {f"profile-{m}.csv": csv_bytes(table_of(run)) for m, run in result.runs.items()}
    return tables
