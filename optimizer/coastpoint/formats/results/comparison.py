"""The summaries and tables of several runs."""

from typing import Any

from coastpoint.formats.documents import Document, columns_of
from coastpoint.formats.results.run import plain_details, run_summary
from coastpoint.formats.scenario_file import scenario_document
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.tradeoff import Tradeoff


def comparison_summary(comparison: Comparison) -> Document:
    """The best run's summary, with a row for each method."""
    summary = run_summary(comparison.best) | {"warnings": list(comparison.warnings)}
    inputs = summary.pop("inputs")
    return summary | {"methods": _comparison_rows(comparison), "inputs": inputs}


def comparison_columns(comparison: Comparison) -> dict[str, list[Any]]:
    return columns_of(_comparison_rows(comparison), without="details")


def _comparison_rows(comparison: Comparison) -> list[Document]:
    rows: list[Document] = [
        {
            "method": method,
            "energy_kwh": run.energy_kwh,
            "running_time_s": run.running_time,
            "above_best_kwh": run.energy_kwh - comparison.best.energy_kwh,
            "above_best_percent": comparison.above_best_percent(method),
            "solve_time_s": run.solve_time,
            "failure": None,
            "details": plain_details(run.details),
        }
        for method, run in comparison.runs.items()
    ]
    blank = dict.fromkeys(rows[0])
    return rows + [blank | {"method": m, "failure": why} for m, why in comparison.failures.items()]


def tradeoff_summary(tradeoff: Tradeoff) -> Document:
    flat_out = tradeoff.flat_out
    return {
        "distance_m": flat_out.distance,
        "minimum_time_s": flat_out.running_time,
        "flat_out_energy_kwh": flat_out.energy_kwh,
        "points": _tradeoff_rows(tradeoff),
        "warnings": list(tradeoff.warnings),
        "inputs": scenario_document(tradeoff.scenario),
    }


def tradeoff_columns(tradeoff: Tradeoff) -> dict[str, list[Any]]:
    return columns_of(_tradeoff_rows(tradeoff), without="styles")


def _tradeoff_rows(tradeoff: Tradeoff) -> list[Document]:
    return [
        {
            "method": method,
            "supplement_percent": point.supplement_percent,
            "running_time_s": point.run.running_time,
            "energy_kwh": point.run.energy_kwh,
            "marginal_kwh_per_s": point.run.marginal_kwh_per_s,
            "styles": plain_details(point.run.details.get("styles")),
        }
        for method, points in tradeoff.curves.items()
        for point in points
    ]
