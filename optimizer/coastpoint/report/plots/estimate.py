"""Figures of an estimate and of a restriction."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coastpoint.domain.units import KM, KMH
from coastpoint.report.estimate_words import (
    LOSSES,
    MEASURES,
    estimate_headline,
    restriction_headline,
)
from coastpoint.report.plots.figures import BLUE, GREY, PALE, VERMILION, tidy, title
from coastpoint.report.plots.profile import draw_speed
from coastpoint.report.wording import kwh
from coastpoint.studies.estimate import Estimate
from coastpoint.studies.restricted_runs import Simulated
from coastpoint.studies.restriction import Restriction


def plot_estimate(estimate: Estimate, figure: Figure) -> Figure:
    title(figure, "\n".join(estimate_headline(estimate)))
    speed_axes, loss_axes = figure.subplots(1, 2)
    steps = estimate._steps
    lengths = steps.speed * steps.duration
    middles = lengths.cumsum() - lengths / 2
    speed_axes.plot(
        np.r_[0, middles, estimate.distance] / KM, np.r_[0, steps.speed, 0] / KMH, color=BLUE
    )
    speed_axes.set(xlabel="Distance (km)", ylabel="Speed (km/h)", ylim=(0, None))
    tidy(speed_axes)
    _draw_bars(loss_axes, {LOSSES[key]: loss for key, loss in asdict(estimate.breakdown).items()})
    return figure


def plot_restriction(restriction: Restriction, figure: Figure) -> Figure:
    title(figure, "\n".join(restriction_headline(restriction)))
    energies = {"Kinetic energy regained": restriction.kinetic_energy_kwh} | {
        MEASURES[name]: measure.energy_kwh for name, measure in restriction.measures.items()
    }
    if restriction.simulated is None:
        figure.set_figheight(2.6)
        _draw_bars(figure.subplots(), energies)
        return figure
    # Separate subfigures, so that the bars' long names do not squeeze the speeds.
    above, below = figure.subfigures(2, 1, height_ratios=(1.7, 1), squeeze=False).flat
    _draw_runs(above.subplots(), restriction.simulated)
    above.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    _draw_bars(below.subplots(), energies)
    return figure


def _draw_runs(axes: Axes, simulated: Simulated) -> None:
    axes.axvspan(simulated.start / KM, simulated.end / KM, color=PALE, label="restriction")
    pairs = (("flat out", simulated.flat_out, GREY), ("timetable", simulated.timetable, VERMILION))
    for name, pair, colour in pairs:
        if pair is not None:
            dashed = {"linewidth": 1.0, "linestyle": (0, (3, 2))}
            draw_speed(axes, pair.free._score, color=colour, label=f"{name}, free", **dashed)
            draw_speed(axes, pair.restricted._score, color=colour, label=f"{name}, restricted")
    axes.set(xlabel="Position (km)", ylabel="Speed (km/h)", ylim=(0, None))
    axes.xaxis.set_inverted(simulated.flat_out.free._score.route.direction < 0)
    tidy(axes)


def _draw_bars(axes: Axes, energies: Mapping[str, float]) -> None:
    bars = axes.barh(list(energies), list(energies.values()), height=0.6, color=BLUE)
    axes.bar_label(bars, [kwh(energy) for energy in energies.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set_xlabel("Energy (kWh)")
    axes.spines[["top", "right"]].set_visible(False)
