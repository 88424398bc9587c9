"""What gives the summary and the table of each result that is not one run."""

from collections.abc import Callable
from typing import Any

from coastpoint.advisory.advice import Advice
from coastpoint.formats.documents import Document
from coastpoint.formats.results import (
    advice,
    comparison,
    estimate,
    network,
    retiming,
    study,
    trace,
)
from coastpoint.formats.results.encoding import Columns
from coastpoint.simulator.result import Result
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.study import StudyResult
from coastpoint.studies.tradeoff import Tradeoff
from coastpoint.timetables.network.result import FeedResult
from coastpoint.timetables.retiming import Retiming

WRITERS: dict[type[Result], tuple[Callable[[Any], Document], Callable[[Any], Columns]]] = {
    Advice: (advice.advice_summary, advice.advice_columns),
    Comparison: (comparison.comparison_summary, comparison.comparison_columns),
    Tradeoff: (comparison.tradeoff_summary, comparison.tradeoff_columns),
    Retiming: (retiming.retiming_summary, retiming.retiming_columns),
    StudyResult: (study.study_summary, study.study_columns),
    Estimate: (estimate.estimate_summary, estimate.estimate_columns),
    Restriction: (estimate.restriction_summary, estimate.restriction_columns),
    TraceEnergy: (trace.trace_summary, trace.trace_columns),
    FeedResult: (network.feed_summary, network.trip_columns),
}
