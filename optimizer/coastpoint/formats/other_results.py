"""What gives the summary and the table of each result that is not one run."""

from collections.abc import Callable, Mapping
from typing import Any

from coastpoint.advisory.advice import Advice
from coastpoint.formats import (
    advice_files,
    comparison_files,
    estimate_files,
    network_results,
    retiming_files,
    study_results,
    trace_results,
)
from coastpoint.formats.documents import Document
from coastpoint.simulator.result import Result
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.study import StudyResult
from coastpoint.studies.tradeoff import Tradeoff
from coastpoint.timetables.network.result import FeedResult
from coastpoint.timetables.retiming import Retiming

WRITERS: dict[
    type[Result], tuple[Callable[[Any], Document], Callable[[Any], Mapping[str, Any]]]
] = {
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
