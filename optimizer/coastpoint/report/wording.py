"""The phrases that the terminal and the figures share."""

from coastpoint.domain.units import KM
from coastpoint.report.text import printable
from coastpoint.simulator.run import Run


def journey(run: Run) -> str:
    stops = run.scenario.stops
    return printable(
        f"{run.scenario.train.name} on {run.scenario.line.name}: "
        f"{stops[0].name} → {stops[-1].name}, "
        f"{run.distance / KM:,.{1 if run.distance >= KM else 2}f} km"
    )


def kwh(energy: float) -> str:
    return f"{energy:z,.2f}"


def answer(run: Run) -> str:
    """The result in one sentence."""
    result = f"{kwh(run.energy_kwh)} kWh in {run.running_time:,.1f} s"
    if run.method == "flat-out":
        return f"Flat out: {result}."
    basis = "" if run.saving_basis == "net" else " of all that it draws and regenerates"
    return (
        f"{result}: {kwh(abs(run.saving_kwh))} kWh {'more' if run.saving_kwh < -0.005 else 'less'} "
        f"than flat out ({abs(run.saving_percent):.1f}%{basis}), "
        f"for {run.running_time - run.minimum_time:z,.1f} s more."
    )
