"""What there is to tell of each result that is not one run."""

from collections.abc import Callable
from typing import Any

from coastpoint.advisory.advice import Advice
from coastpoint.report import (
    advice_words,
    estimate_words,
    network_words,
    retiming_words,
    study_words,
    tables,
    trace_words,
    wording,
)
from coastpoint.report.account import Account
from coastpoint.simulator.result import Result
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.recorded.result import TraceEnergy
from coastpoint.studies.restriction import Restriction
from coastpoint.studies.study import StudyResult
from coastpoint.studies.tradeoff import Tradeoff
from coastpoint.timetables.network.result import FeedResult
from coastpoint.timetables.retiming import Retiming


def _of_comparison(comparison: Comparison) -> Account:
    subject, answer = wording.journey(comparison.best), wording.comparison_answer(comparison)
    return Account(subject, answer, tables.comparison_tables(comparison))


def _of_tradeoff(tradeoff: Tradeoff) -> Account:
    subject, answer = wording.journey(tradeoff.flat_out), wording.tradeoff_answer(tradeoff)
    return Account(subject, answer, tables.tradeoff_tables(tradeoff))


def _of_study(result: StudyResult) -> Account:
    subject, answer = study_words.study_subject(result), study_words.study_answer(result)
    notes = [result.study.description] if result.study.description else []
    return Account(subject, answer, [study_words.study_table(result)], notes)


def _of_trace(result: TraceEnergy) -> Account:
    subject, answer = trace_words.trace_subject(result), trace_words.trace_answer(result)
    return Account(
        subject, answer, trace_words.trace_tables(result), trace_words.trace_notes(result)
    )


def _of_feed(result: FeedResult) -> Account:
    subject, answer = network_words.feed_subject(result), network_words.feed_answer(result)
    return Account(
        subject, answer, network_words.feed_tables(result), network_words.feed_notes(result)
    )


ACCOUNTS: dict[type[Result], Callable[[Any], Account]] = {
    Advice: lambda advice: Account(*advice_words.advice_account(advice)),
    Comparison: _of_comparison,
    Tradeoff: _of_tradeoff,
    Retiming: lambda retiming: Account(*retiming_words.retiming_account(retiming)),
    StudyResult: _of_study,
    Estimate: lambda estimate: Account(*estimate_words.estimate_account(estimate)),
    Restriction: lambda restriction: Account(*estimate_words.restriction_account(restriction)),
    TraceEnergy: _of_trace,
    FeedResult: _of_feed,
}
