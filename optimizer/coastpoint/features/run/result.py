"""The result of one run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from coastpoint.domain.scenario import Scenario
from coastpoint.domain.units import KWH, PERCENT
from coastpoint.features.run import powers, text
from coastpoint.features.run.assumptions import assumptions_of
from coastpoint.features.run.parts import Certificate, Leg, Passage, legs_of, passages_of
from coastpoint.features.run.profile_table import profile_columns
from coastpoint.reporting.encoding import Columns, csv_bytes
from coastpoint.reporting.result import Figures, Files, Result
from coastpoint.reporting.text import ReportText, TextTable, kwh
from coastpoint.simulator.problem import Problem
from coastpoint.simulator.scoring.limits import (
    Violation,
    check_limits,
    check_state_of_charge,
    check_times,
)
from coastpoint.simulator.scoring.trajectory import Breakdown, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from optuna import Study

    from coastpoint.solvers.optuna_search.outcome import Search


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """A speed profile, with the time and the energy that the simulator finds for it.

    `optimize`, `simulate` and `score` return one. `to_frame` gives the profile itself.

    Attributes
    ----------
    method : str
        The optimiser or the strategy that gave it; or "flat-out", "style" or "given".
    solve_time : float
        How long the call took (s).
    warnings : tuple of str
        Assumptions that were made, and values that are implausible.
    details : mapping
        What else the method has to report, such as its switching points.
    certificate : Certificate or None
        The lower bound on the energy, if one was asked for.
    """

    method: str
    solve_time: float
    warnings: tuple[str, ...]
    _trajectory: Trajectory
    _problem: Problem
    _is_flat_out: bool
    _marginal_energy: float | Callable[[], float] | None = None  # J/s
    details: Mapping[str, Any] = field(default_factory=dict)
    certificate: Certificate | None = None
    _searches: "tuple[Search, ...]" = ()

    @cached_property
    def marginal_kwh_per_s(self) -> float | None:
        """The energy that one more second would save, if the method knows it.

        For `fast` with an efficiency that depends on the load, the first reading takes two solves.
        """
        marginal = self._marginal_energy
        marginal = marginal() if callable(marginal) else marginal
        return None if marginal is None else marginal / KWH

    @property
    def _flat_out(self) -> Trajectory:
        return self._problem.flat_out_trajectory

    @property
    def scenario(self) -> Scenario:
        """What was driven. Its train and line include a journey's restrictions."""
        return self._trajectory.route.scenario

    @property
    def distance(self) -> float:
        """From the first stop to the last (m)."""
        return self._trajectory.route.length

    @property
    def running_time(self) -> float:
        """The time in motion (s), without dwell."""
        return self._trajectory.time

    @property
    def minimum_time(self) -> float:
        """The time in motion (s) of the flat-out run."""
        return self._flat_out.time

    @property
    def energy_kwh(self) -> float:
        """Net energy at the supply (kWh); negative if more is regenerated than drawn."""
        return self._trajectory.energy / KWH

    @property
    def flat_out_energy_kwh(self) -> float:
        """The net energy of the flat-out run (kWh)."""
        return self._flat_out.energy / KWH

    @property
    def saving_kwh(self) -> float:
        """The flat-out run's energy minus this run's (kWh)."""
        return self.flat_out_energy_kwh - self.energy_kwh

    @property
    def saving_basis(self) -> str:
        """What `saving_percent` is a share of: the flat-out run's "net" energy, as a rule.

        Where a net energy is negative that share would mislead. The basis is then the energy
        "exchanged": what the flat-out run draws plus what it regenerates.
        """
        return "net" if self.energy_kwh >= 0 and self.flat_out_energy_kwh > 0 else "exchanged"

    @property
    def saving_percent(self) -> float:
        """The saving, as a percentage of the energy that `saving_basis` names."""
        basis = self.flat_out_energy_kwh
        if self.saving_basis == "exchanged":
            basis += 2 * self._flat_out.breakdown.regenerated_kwh
        return self.saving_kwh / basis / PERCENT if basis > 0 else 0.0

    @property
    def breakdown(self) -> Breakdown:
        """Where the energy comes from, and where it goes."""
        return self._trajectory.breakdown

    @property
    def recharging_losses_kwh(self) -> float | None:
        """What restoring the battery's initial charge would lose (kWh), beyond `energy_kwh`.

        None without a battery, or if its limits do not let it be recharged so far.
        """
        return powers.recharging_losses_kwh(self._trajectory)

    @property
    def violations(self) -> tuple[Violation, ...]:
        """The limits that the profile breaks, and a given profile's missed times.

        An optimiser's run has none.
        """
        trajectory = self._trajectory
        if self.method != "given":
            return trajectory.violations
        route, mesh = trajectory.route, trajectory.mesh
        return (
            check_limits(route, mesh, trajectory.speeds, trajectory.states, coarse=True)[0]
            + check_state_of_charge(route, mesh, trajectory.flows)
            + check_times(
                route, trajectory.time, self._problem.minimum_time, trajectory.missed_windows
            )
        )

    @property
    def optuna_study(self) -> "Study | tuple[Study, ...] | None":
        """The Optuna study of the optuna method; None for any other method.

        A journey that is solved in several sections has a tuple, with a study for each section.
        """
        studies = tuple(search.study for search in self._searches)
        return studies[0] if len(studies) == 1 else studies or None

    @cached_property
    def passages(self) -> tuple[Passage, ...]:
        """One for each point of a journey; none without one."""
        return passages_of(self._trajectory)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """One for each stretch from a stop to the next."""
        return legs_of(self._trajectory, self._flat_out)

    def __repr__(self) -> str:
        stops = self._trajectory.route.stops
        return (
            f"<Run {stops[0].name} → {stops[-1].name}, {self.method}: "
            f"{self.running_time:.1f} s, {self.energy_kwh:.2f} kWh>"
        )

    _file_stem, _caption = "profile", "The speed profile"

    def _summary(self) -> dict[str, Any]:
        # The schemas of files are slow to import.
        from coastpoint.features.run.summary import leg_summary, passage_summary, plain_details
        from coastpoint.formats.native.scenario_file import scenario_document

        return {
            "method": self.method,
            "distance_m": self.distance,
            "running_time_s": self.running_time,
            "minimum_time_s": self.minimum_time,
            "energy_kwh": self.energy_kwh,
            "flat_out_energy_kwh": self.flat_out_energy_kwh,
            "saving_kwh": self.saving_kwh,
            "saving_percent": self.saving_percent,
            "saving_basis": self.saving_basis,
            "marginal_kwh_per_s": self.marginal_kwh_per_s,
            "solve_time_s": self.solve_time,
            "breakdown": asdict(self.breakdown),
            "energy_totals": powers.energy_totals(self._trajectory),
            "recharging_losses_kwh": self.recharging_losses_kwh,
            "legs": [leg_summary(leg) for leg in self.legs],
            "timing_points": [passage_summary(passage) for passage in self.passages],
            "violations": [str(violation) for violation in self.violations],
            "warnings": list(self.warnings),
            "certificate": None if self.certificate is None else asdict(self.certificate),
            "details": plain_details(self.details),
            "inputs": scenario_document(self.scenario),
        }

    def _table(self) -> Columns:
        return profile_columns(self._trajectory)

    def _text(self) -> ReportText:
        tables = [legs_table_of(self)]
        if self.passages:
            tables.append(text.passages_table(self.passages))
        if plans := self.details.get("first_stage"):
            tables.append(text.first_stage_table(self.legs, plans))
        if switches := self.details.get("switches"):
            tables.append(text.switches_table(self.legs, switches))
        return ReportText(subject_of(self), headline_of(self), tables, list(self._notes()))

    def _page_text(self) -> ReportText:
        short = self._text()
        return short._replace(tables=[*short.tables, powers.totals_table(self._trajectory)])

    def _notes(self) -> Iterator[str]:
        yield from (f"On this profile {violation}." for violation in self.violations)
        if (soc := self._trajectory.flows.state_of_charge) is not None:
            yield (
                f"The battery goes from {soc[0]:.1%} to {soc[-1]:.1%}, and no lower than "
                f"{soc.min():.1%}. The catenary gives {kwh(self.breakdown.catenary_kwh)} kWh."
                f"{powers.recharging_note(self._trajectory)}"
            )
        elif source := self._trajectory.route.powertrain.on_board:
            from_line = self.breakdown.catenary_kwh
            yield (
                f"The {source.name} uses {kwh(self.energy_kwh - from_line)} kWh, and the catenary "
                f"gives {kwh(from_line)} kWh."
            )
        if plans := self.details.get("first_stage"):
            yield from text.first_stage_notes(self.legs, plans)
        if self.marginal_kwh_per_s:
            where = " at the last arrival" if self.passages else ""
            yield f"One more second{where} would save {self.marginal_kwh_per_s:.3g} kWh."
        if self.passages and self.method != "flat-out":
            yield (
                "Flat out counts the wait for each departure, but none after reaching the last "
                "stop."
            )
        if self.method == "optuna" and "styles" in self.details:
            yield f"To replay it, simulate with {text.replay_options(self.details['styles'])}"
        if self.certificate is not None:
            yield text.proof(self.certificate)

    def _draw(self, figure: "Figure") -> "Figure":
        from coastpoint.features.run.figures import plot_run

        heading = f"{subject_of(self)}\n{headline_of(self)}"
        return plot_run(
            figure, heading, self._trajectory, self._flat_out, self.method != "flat-out"
        )

    def _draw_on(self, axes: "Axes") -> None:
        from coastpoint.features.run.figures import draw_run

        draw_run(axes, self.method, self._trajectory, self._flat_out)

    def _figures(self) -> Figures:
        from coastpoint.features.run.energy_flow import plot_flows
        from coastpoint.features.run.power_figure import plot_powers
        from coastpoint.features.run.search_figure import search_figures
        from coastpoint.features.run.switching_figure import plot_switches

        figures = super()._figures() | {
            ("energy-flow", "Where the energy goes"): plot_flows(self._trajectory),
            ("power", "Power along the run"): plot_powers(self._trajectory),
        }
        if switches := self.details.get("switches"):
            plans = self.details.get("first_stage", ())
            figures["switching-points", "Speed against time and distance, with V1 and V2"] = (
                plot_switches(self._text().heading, self._trajectory, switches, plans)
            )
        return figures | search_figures(self._searches)

    def _data_files(self) -> Files:
        from coastpoint.features.run.summary import leg_summary
        from coastpoint.formats.documents import rows_to_columns

        legs = rows_to_columns([leg_summary(leg) for leg in self.legs])
        return super()._data_files() | {"legs.csv": csv_bytes(legs)}

    def _assumptions(self) -> list[str]:
        return assumptions_of(self.scenario)


def trajectory_of(run: Run) -> Trajectory:
    return run._trajectory


def flat_out_trajectory_of(run: Run) -> Trajectory:
    return run._flat_out


def is_flat_out(run: Run) -> bool:
    return run._is_flat_out


def subject_of(run: Run) -> str:
    return text.route_subject(run._trajectory.route)


def headline_of(run: Run, subject: str = "The run") -> str:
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


def legs_table_of(run: Run) -> TextTable:
    times = run.running_time, run.minimum_time
    energies = run.energy_kwh, run.flat_out_energy_kwh
    total = Leg("", "", run.distance, *times, max(leg.top_speed for leg in run.legs), *energies)
    return text.legs_table(run.legs, total, with_flat_out=run.method != "flat-out")


def with_trajectory(run: Run, trajectory: Trajectory) -> Run:
    """The run with another profile for the same problem. The caller checks its limits."""
    return replace(run, _trajectory=trajectory)
