"""An estimate and a restriction in words and tables."""

from dataclasses import asdict, astuple

from coastpoint.domain.units import KM, KMH, KWH, PERCENT, PERMILLE, TONNE
from coastpoint.energy.fischer import resistance_work, specific_resistance
from coastpoint.report.tables import Table
from coastpoint.report.text import printable
from coastpoint.report.wording import journey, kwh
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.restriction import Restriction

LOSSES = {
    "resistance_kwh": "Running resistance",
    "powering_losses_kwh": "Drivetrain, powering",
    "braking_losses_kwh": "Drivetrain, braking",
    "friction_brake_kwh": "Friction brakes",
    "auxiliaries_kwh": "Auxiliaries",
}
MEASURES = {
    "alpha": "Drawn to regain speed, by α",
    "reacceleration": "Drawn to regain speed, simulated",
    "flat_out": "Net extra, flat out",
    "timetable": "Net extra, keeping the timetable",
}


def estimate_headline(estimate: Estimate) -> tuple[str, str]:
    return (
        printable(f"{estimate.train.name}: {estimate.distance / KM:,.2f} km on the level"),
        f"About {kwh(estimate.energy_kwh)} kWh in {estimate.running_time:,.1f} s, reaching "
        f"{estimate.top_speed / KMH:.0f} km/h and braking from "
        f"{estimate.braking_speed / KMH:.0f} km/h.",
    )


def estimate_account(estimate: Estimate) -> tuple[str, str, list[Table], list[str]]:
    total = estimate.energy_kwh
    losses = {LOSSES[key]: loss for key, loss in asdict(estimate.breakdown).items()}
    rows = [
        [name, kwh(loss), f"{loss / total / PERCENT:z.1f}"]
        for name, loss in (losses | {"Total": total}).items()
    ]
    table = Table("Losses", ["Loss", "Energy\nkWh", "Share\n%"], rows, has_total=True)
    note = f"The minimum time is {estimate.minimum_time:,.1f} s."
    return *estimate_headline(estimate), [table], [note]


def restriction_headline(restriction: Restriction) -> tuple[str, str]:
    subject = f"A restriction to {restriction.low_speed / KMH:g} km/h"
    if (simulated := restriction.simulated) is not None:
        subject += (
            f" from {simulated.start / KM:g} to {simulated.end / KM:g} km. "
            f"{journey(simulated.flat_out.free)}"
        )
    source = ", ".join(filter(None, (restriction.traction, restriction.alpha_source)))
    return subject, (
        f"{kwh(restriction.extra_energy_kwh)} kWh to bring {restriction.mass / TONNE:g} t back to "
        f"{restriction.line_speed / KMH:g} km/h, with α = {restriction.alpha:g} ({source})."
    )


def restriction_account(restriction: Restriction) -> tuple[str, str, list[Table], list[str]]:
    tables = [_measures_table(restriction), _resistance_table(restriction)]
    notes = []
    if (simulated := restriction.simulated) is not None:
        if (step := simulated.reacceleration) is not None:
            notes.append(
                f"The simulated train goes from {step.from_speed / KMH:.0f} to "
                f"{step.to_speed / KMH:.0f} km/h in {step.distance:,.0f} m, gradients included, "
                f"which implies α = {step.implied_alpha:.3f}."
            )
        notes.append(
            "Net extra is the whole journey with the restriction less the journey without it: it "
            "counts what braking regenerates and what the lower speed saves."
        )
    return *restriction_headline(restriction), tables, notes


def _measures_table(restriction: Restriction) -> Table:
    headings = ("Energy\nkWh", "Extra time\ns", "A year\nkWh", "A year\ncost")
    formats = ("z,.2f", "z,.1f", "z,.0f", "z,.0f")
    measures = {name: astuple(measure) for name, measure in restriction.measures.items()}
    shown = [i for i in range(len(headings)) if any(m[i] is not None for m in measures.values())]
    rows = [
        [MEASURES[name], *("" if each[i] is None else format(each[i], formats[i]) for i in shown)]
        for name, each in measures.items()
    ]
    return Table("Energy of the restriction", ["Measure", *(headings[i] for i in shown)], rows)


def _resistance_table(restriction: Restriction) -> Table:
    freight = restriction.freight
    rows = [
        [
            f"At {speed / KMH:g} km/h",
            f"{specific_resistance(speed, freight) / PERMILLE:.2f}",
            kwh(resistance_work(restriction.mass, speed, KM, freight) / KWH),
        ]
        for speed in (restriction.low_speed, restriction.line_speed)
    ]
    formula = f"{'Freight' if freight else 'Passenger'} formula"
    return Table("Running resistance", [formula, "Resistance\nN/kN", "Work\nkWh/km"], rows)
