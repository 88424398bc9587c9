"""A run in sentences and tables."""

from collections.abc import Iterator, Sequence

from coastpoint.domain.style import Style
from coastpoint.domain.units import KM, KMH
from coastpoint.domain.wording import time_of_day
from coastpoint.features.run.parts import Certificate, Leg, Passage
from coastpoint.reporting.text import TextTable, kwh, printable
from coastpoint.simulator.route import Route
from coastpoint.simulator.scoring.switching_points import LegPlan, LegSwitches


def route_subject(route: Route) -> str:
    """The train, the line and the stretch."""
    scenario, stops = route.scenario, route.stops
    return printable(
        f"{scenario.train.name} on {scenario.line.name}: {stops[0].name} → {stops[-1].name}, "
        f"{route.length / KM:,.{1 if route.length >= KM else 2}f} km"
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
    for name in ("electric_brake_ratio", "friction_brake_ratio", "coasting_share"):
        if any(getattr(style, name) != getattr(Style(), name) for style in styles):
            options[f"--{name.replace('_', '-')}"] = [getattr(style, name) for style in styles]
    words = []
    for flag, values in options.items():
        listed = values[:1] if len(set(values)) == 1 else values
        words += [flag, ",".join("none" if value is None else f"{value:.12g}" for value in listed)]
    return " ".join(words)


def legs_table(legs: Sequence[Leg], total: Leg, with_flat_out: bool) -> TextTable:
    headings = ["Leg", "Length\nkm", "Top\nkm/h", "Time\ns", "Energy\nkWh"]
    if with_flat_out:
        headings += ["Flat out\ns", "Flat out\nkWh", "Saving\nkWh"]

    def row(name: str, leg: Leg) -> list[str]:
        return [
            name,
            f"{leg.distance / KM:,.2f}",
            f"{leg.top_speed / KMH:.0f}",
            f"{leg.running_time:,.1f}",
            kwh(leg.energy_kwh),
            f"{leg.minimum_time:,.1f}",
            kwh(leg.flat_out_energy_kwh),
            kwh(leg.flat_out_energy_kwh - leg.energy_kwh),
        ][: len(headings)]

    rows, has_total = [row(_name(leg), leg) for leg in legs], len(legs) > 1
    return TextTable("Legs", headings, rows + [row("Total", total)] * has_total, has_total)


def passages_table(passages: Sequence[Passage]) -> TextTable:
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
            time_of_day(each.departure) if each.point.stop and number < len(passages) - 1 else "",
            "stop" if each.point.stop else f"{each.speed / KMH:.0f}",
        ]
        for number, each in enumerate(passages)
    ]
    return TextTable(
        "Timing points",
        ["Point", "Position\nkm", "Window", "Arrival", "Departure", "Speed\nkm/h"],
        rows,
    )


def switches_table(legs: Sequence[Leg], switches: Sequence[LegSwitches]) -> TextTable:
    headings = ["Leg, as driven", *_V1_AND_V2_HEADINGS, "Switching\npoints"]
    rows = [
        [_name(leg), *_v1_and_v2(each), str(len(each.points) - 1)]
        for leg, each in zip(legs, switches, strict=True)
    ]
    return TextTable("The last coasting and braking of each leg", headings, rows)


def first_stage_table(legs: Sequence[Leg], plans: Sequence[LegPlan]) -> TextTable:
    headings = ["Leg, first stage", *_V1_AND_V2_HEADINGS, "Time\ns"]
    rows = [
        [_name(leg), *_v1_and_v2(plan), f"{plan.running_time:,.1f}"]
        for leg, plan in zip(legs, plans, strict=True)
    ]
    return TextTable("First stage: Popa's closed form on equivalent gradients", headings, rows)


def first_stage_notes(legs: Sequence[Leg], plans: Sequence[LegPlan]) -> Iterator[str]:
    yield "As driven, V1 and V2 are the speeds at which a leg's last coasting and braking start."
    for caveat in dict.fromkeys(plan.caveat for plan in plans if plan.caveat):
        names = (_name(leg) for leg, plan in zip(legs, plans, strict=True) if plan.caveat == caveat)
        yield f"The first stage is only approximate where {caveat}: {', '.join(names)}."


_V1_AND_V2_HEADINGS = "V1\nkm/h", "Coast from\nkm", "V2\nkm/h", "Brake from\nkm"


def _v1_and_v2(leg: LegSwitches | LegPlan) -> list[str]:
    return [
        f"{leg.v1 / KMH:.1f}",
        f"{leg.coast_position / KM:,.3f}",
        f"{leg.v2 / KMH:.1f}",
        f"{leg.brake_position / KM:,.3f}",
    ]


def _name(leg: Leg) -> str:
    return f"{leg.from_stop} → {leg.to_stop}"
