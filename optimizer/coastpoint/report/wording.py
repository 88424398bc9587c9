"""The phrases that the terminal and the figures share."""

from collections.abc import Sequence

from coastpoint.domain.style import Style
from coastpoint.domain.units import KM, KMH
from coastpoint.report.text import printable
from coastpoint.simulator.run import Certificate, Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.tradeoff import Tradeoff

# The supplement (%) that a trade-off's headline speaks of, or the nearest to it.
USUAL_SUPPLEMENT = 7.0


def journey(run: Run) -> str:
    stops = run._score.route.stops
    return printable(
        f"{run.scenario.train.name} on {run.scenario.line.name}: "
        f"{stops[0].name} → {stops[-1].name}, "
        f"{run.distance / KM:,.{1 if run.distance >= KM else 2}f} km"
    )


def kwh(energy: float) -> str:
    return f"{energy:z,.2f}"


def answer(run: Run, subject: str = "The run") -> str:
    """The result in one sentence."""
    result = f"takes {kwh(run.energy_kwh)} kWh in {run.running_time:,.1f} s"
    if run.method == "flat-out":
        return f"Flat out, the run {result}."
    basis = "" if run.saving_basis == "net" else " of all that it draws and regenerates"
    return (
        f"{subject} {result}: {kwh(abs(run.saving_kwh))} kWh "
        f"{'more' if run.saving_kwh < -0.005 else 'less'} "
        f"than flat out ({abs(run.saving_percent):.1f}%{basis}), "
        f"for {run.running_time - run.minimum_time:z,.1f} s more."
    )


def seconds(duration: float) -> str:
    return f"{duration * 1e3:,.1f} ms" if duration < 0.1 else f"{duration:,.2f} s"


def comparison_answer(comparison: Comparison) -> str:
    return answer(comparison.best, "The best run")


def tradeoff_answer(tradeoff: Tradeoff) -> str:
    points = next(iter(tradeoff.curves.values()))
    usual = min(points, key=lambda point: abs(point.supplement_percent - USUAL_SUPPLEMENT))
    worth = usual.run.marginal_kwh_per_s
    return answer(usual.run, f"With a supplement of {usual.supplement_percent:.3g}%, the run") + (
        f" One more second would save {worth:.3g} kWh." if worth else ""
    )


def proof(certificate: Certificate) -> str:
    if certificate.lower_bound_kwh is None or certificate.gap_kwh is None:
        return f"No lower bound can be given: {certificate.reason}"
    bound = f"No profile on this mesh can use less than {certificate.lower_bound_kwh:z,.3f} kWh"
    share = f" ({max(certificate.gap_percent, 0):.3f}%)" if certificate.gap_percent else ""
    gap = max(certificate.gap_kwh, 0)
    return f"{bound}, so this run is at most {gap:,.3f} kWh{share} above the best."


def replay_options(styles: Sequence[Style]) -> str:
    """The options with which `simulate` drives these styles."""
    options: dict[str, list[float | None]] = {
        "--traction-ratio": [style.traction_ratio for style in styles],
        "--coasting-speed": [s.coasting_speed and s.coasting_speed / KMH for s in styles],
        "--speed-reduction": [style.speed_reduction / KMH for style in styles],
        "--friction-speed": [s.friction_speed and s.friction_speed / KMH for s in styles],
    }
    words = []
    for flag, values in options.items():
        listed = values[:1] if len(set(values)) == 1 else values
        words += [flag, ",".join("none" if value is None else f"{value:.12g}" for value in listed)]
    return " ".join(words)
