"""A run as a short table."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from coastpoint.domain.units import KM, KMH
from coastpoint.report.text import printable
from coastpoint.report.wording import answer, journey, kwh
from coastpoint.simulator.run import Leg, Run


def number_table(first_heading: str, *headings: str) -> Table:
    """A column of names, then columns of figures, which are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(first_heading, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def print_run(run: Run, console: Console) -> None:
    console.print(Text(journey(run)), soft_wrap=True)
    console.print(Text(answer(run), style="bold"), soft_wrap=True)
    console.print(_legs_table(run))
    if run.marginal_kwh_per_s:
        console.print(f"One more second would save {run.marginal_kwh_per_s:.3g} kWh.")


def _legs_table(run: Run) -> Table:
    headings = ["km", "Top\nkm/h", "Time\ns", "Energy\nkWh"]
    if run.method != "flat-out":
        headings += ["Flat out\ns", "Flat out\nkWh", "Saving\nkWh"]
    table = number_table("Leg", *headings)

    def add(name: str, leg: Leg | Run, top_speed: float, style: str | None = None) -> None:
        figures = [
            f"{leg.distance / KM:,.2f}",
            f"{top_speed / KMH:.0f}",
            f"{leg.running_time:,.1f}",
            kwh(leg.energy_kwh),
            f"{leg.minimum_time:,.1f}",
            kwh(leg.flat_out_energy_kwh),
            kwh(leg.flat_out_energy_kwh - leg.energy_kwh),
        ]
        table.add_row(Text(printable(name)), *figures[: len(headings)], style=style)

    for leg in run.legs:
        add(f"{leg.from_stop} → {leg.to_stop}", leg, leg.top_speed)
    if len(run.legs) > 1:
        add("Total", run, max(leg.top_speed for leg in run.legs), "bold")
    return table
