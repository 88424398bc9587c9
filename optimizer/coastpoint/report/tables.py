"""Results as tables of words and figures, for the terminal and for reports."""

from collections.abc import Sequence
from typing import NamedTuple

from coastpoint.domain.journey import time_of_day
from coastpoint.domain.units import KM, KMH
from coastpoint.report.wording import kwh, seconds
from coastpoint.simulator.phases import LegSwitches
from coastpoint.simulator.run import Leg, Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.tradeoff import Tradeoff


class Table(NamedTuple):
    """The first column holds names and the others figures. A heading's unit is its second line."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    has_total: bool = False


def run_tables(run: Run) -> list[Table]:
    switches = run.details.get("switches")
    return [
        legs_table(run),
        *([passages_table(run)] if run.passages else []),
        *([switches_table(run, switches)] if switches else []),
    ]


def legs_table(run: Run) -> Table:
    headings = ["Leg", "Length\nkm", "Top\nkm/h", "Time\ns", "Energy\nkWh"]
    if run.method != "flat-out":
        headings += ["Flat out\ns", "Flat out\nkWh", "Saving\nkWh"]

    def row(name: str, leg: Leg | Run, top_speed: float) -> list[str]:
        return [
            name,
            f"{leg.distance / KM:,.2f}",
            f"{top_speed / KMH:.0f}",
            f"{leg.running_time:,.1f}",
            kwh(leg.energy_kwh),
            f"{leg.minimum_time:,.1f}",
            kwh(leg.flat_out_energy_kwh),
            kwh(leg.flat_out_energy_kwh - leg.energy_kwh),
        ][: len(headings)]

    rows = [row(_name(leg), leg, leg.top_speed) for leg in run.legs]
    if len(run.legs) > 1:
        rows.append(row("Total", run, max(leg.top_speed for leg in run.legs)))
    return Table("Legs", headings, rows, has_total=len(run.legs) > 1)


def passages_table(run: Run) -> Table:
    def window(early: float | None, late: float | None) -> str:
        if early is None:
            return "" if late is None else f"by {time_of_day(late)}"
        if late is None:
            return f"from {time_of_day(early)}"
        return "–".join(dict.fromkeys((time_of_day(early), time_of_day(late))))

    rows = [
        [
            each.point.name,
            f"{(each.point.position or 0.0) / KM:,.2f}",
            window(each.point.earliest, each.point.latest),
            time_of_day(each.arrival) if number else "",
            time_of_day(each.departure)
            if each.point.stop and number < len(run.passages) - 1
            else "",
            "stop" if each.point.stop else f"{each.speed / KMH:.0f}",
        ]
        for number, each in enumerate(run.passages)
    ]
    return Table(
        "Timing points",
        ["Point", "Position\nkm", "Window", "Arrival", "Departure", "Speed\nkm/h"],
        rows,
    )


def switches_table(run: Run, switches: Sequence[LegSwitches]) -> Table:
    headings = [
        "Leg",
        "V1\nkm/h",
        "Coast from\nkm",
        "V2\nkm/h",
        "Brake from\nkm",
        "Switching\npoints",
    ]
    rows = [
        [
            _name(leg),
            f"{each.v1 / KMH:.1f}",
            f"{each.coast_position / KM:,.3f}",
            f"{each.v2 / KMH:.1f}",
            f"{each.brake_position / KM:,.3f}",
            str(len(each.points) - 1),
        ]
        for leg, each in zip(run.legs, switches, strict=True)
    ]
    return Table("The last coasting and braking of each leg", headings, rows)


def comparison_tables(comparison: Comparison) -> list[Table]:
    headings = [
        "Method",
        "Energy\nkWh",
        "Time\ns",
        "Above best\nkWh",
        "Above best\n%",
        "Solved in",
    ]
    rows = [
        [
            method,
            kwh(run.energy_kwh),
            f"{run.running_time:,.2f}",
            kwh(run.energy_kwh - comparison.best.energy_kwh),
            f"{comparison.above_best_percent(method):,.2f}",
            seconds(run.solve_time),
        ]
        for method, run in comparison.runs.items()
    ]
    rows += [[method, "no run", "", "", "", ""] for method in comparison.failures]
    return [Table("Methods", headings, rows)]


def tradeoff_tables(tradeoff: Tradeoff) -> list[Table]:
    headings = [
        "Method",
        "Supplement\n%",
        "Time\ns",
        "Energy\nkWh",
        "Saving\nkWh",
        "A second saves\nkWh/s",
    ]
    points = [("flat-out", 0.0, tradeoff.flat_out)]
    for method, curve in tradeoff.curves.items():
        points += [(method, point.supplement_percent, point.run) for point in curve]
    rows = [
        [
            method,
            f"{supplement:z.1f}",
            f"{run.running_time:,.1f}",
            kwh(run.energy_kwh),
            kwh(run.saving_kwh),
            "" if run.marginal_kwh_per_s is None else f"{run.marginal_kwh_per_s:,.3f}",
        ]
        for method, supplement, run in points
    ]
    return [Table("Energy against running time", headings, rows)]


def _name(leg: Leg) -> str:
    return f"{leg.from_stop} → {leg.to_stop}"
