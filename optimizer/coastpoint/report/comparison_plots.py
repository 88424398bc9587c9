"""Figures of several runs."""

from itertools import cycle

from matplotlib.figure import Figure

from coastpoint.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    tidy,
    title,
)
from coastpoint.report.profile_plot import draw_speed, finish_speed_axes, route_axes
from coastpoint.report.wording import comparison_answer, journey, kwh, tradeoff_answer
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.tradeoff import FRONT, Tradeoff

# Methods that agree lie on top of each other, so each has its own width and dashes too.
_LINES = {
    "flat-out": {"color": GREY, "linewidth": 1.0},
    "fast": {"color": SKY, "linewidth": 4.0},
    "pyomo": {"color": INK, "linewidth": 1.1},
    "analytical": {"color": VERMILION, "linewidth": 1.7, "linestyle": (0, (5, 2))},
    "optuna": {"color": GREEN, "linewidth": 1.7, "linestyle": (0, (1.2, 1.2))},
}


def plot_comparison(comparison: Comparison, figure: Figure) -> Figure:
    best = comparison.best
    axes = route_axes(figure, best._score, f"{journey(best)}\n{comparison_answer(comparison)}")
    spare_colours = cycle((BLUE, ORANGE, PURPLE, VERMILION, GREEN))
    for method, run in comparison.runs.items():
        line = _LINES.get(method) or {"color": next(spare_colours), "linewidth": 0.9}
        draw_speed(axes, run._score, label=f"{method}: {kwh(run.energy_kwh)} kWh", **line)
    finish_speed_axes(figure, axes, columns=6 if len(comparison.runs) <= 5 else 4)
    return figure


def plot_tradeoff(tradeoff: Tradeoff, figure: Figure) -> Figure:
    flat_out = tradeoff.flat_out
    title(figure, f"{journey(flat_out)}\n{tradeoff_answer(tradeoff)}")
    energy_axes, marginal_axes = figure.subplots(2, 1, sharex=True, height_ratios=(2.2, 1))
    energy_axes.plot(flat_out.running_time, flat_out.energy_kwh, "s", color=GREY, label="flat-out")
    for method, points in tradeoff.curves.items():
        runs = [point.run for point in points]
        line = {"color": PURPLE, "linestyle": "none"} if method == FRONT else _LINES[method]
        line = {**line, "marker": "o", "markersize": 6.5 if method == "fast" else 3.5}
        times = [run.running_time for run in runs]
        energy_axes.plot(times, [run.energy_kwh for run in runs], label=method, **line)
        if priced := [run for run in runs if run.marginal_kwh_per_s]:
            marginals = [run.marginal_kwh_per_s for run in priced]
            marginal_axes.plot([run.running_time for run in priced], marginals, **line)
    energy_axes.set_ylabel("Energy (kWh)")
    marginal_axes.set(xlabel="Running time (s)", ylabel="A second saves (kWh/s)", ylim=(0, None))
    for axes in (energy_axes, marginal_axes):
        tidy(axes)
    minimum = flat_out.running_time
    supplement = (
        lambda time: 100 * (time / minimum - 1),
        lambda share: minimum * (1 + share / 100),
    )
    energy_axes.secondary_xaxis("top", functions=supplement).set_xlabel("Supplement (%)")
    energy_axes.legend(frameon=False)
    return figure
