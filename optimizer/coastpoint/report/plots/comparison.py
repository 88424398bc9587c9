"""Figures of several runs."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coastpoint.domain.style import STRATEGIES
from coastpoint.report.plots.figures import (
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
from coastpoint.report.plots.profile import draw_speed, finish_speed_axes, route_axes
from coastpoint.report.wording import comparison_answer, journey, kwh, tradeoff_answer
from coastpoint.simulator.run import Run
from coastpoint.studies.comparison import Comparison
from coastpoint.studies.tradeoff import FRONT, Tradeoff

# Methods that agree lie on top of each other, so each has its own width and dashes too.
_LINES = {
    "flat-out": {"color": GREY, "linewidth": 1.0},
    "fast": {"color": SKY, "linewidth": 4.0},
    "pyomo": {"color": INK, "linewidth": 1.1},
    "analytical": {"color": VERMILION, "linewidth": 1.7, "linestyle": (0, (5, 2))},
    "optuna": {"color": GREEN, "linewidth": 1.7, "linestyle": (0, (1.2, 1.2))},
    "long-first": {"color": PURPLE, "linewidth": 1.2},
    "short-first": {"color": GREEN, "linewidth": 1.2, "linestyle": (0, (5, 2))},
    "fast-first": {"color": BLUE, "linewidth": 1.2},
    "scaled": {"color": INK, "linewidth": 1.2, "linestyle": (0, (1.2, 1.2))},
    "uniform": {"color": ORANGE, "linewidth": 3.2, "zorder": 1.8},
}


def plot_comparison(comparison: Comparison, figure: Figure) -> Figure:
    """The strategies have axes of their own: ten profiles on one could not be told apart."""
    best = comparison.best
    heading = f"{journey(best)}\n{comparison_answer(comparison)}"
    baselines = {name: run for name, run in comparison.runs.items() if name in STRATEGIES}
    axes = route_axes(figure, best._score, heading)
    _draw_runs(axes, {name: run for name, run in comparison.runs.items() if name not in baselines})
    if not baselines:
        finish_speed_axes(figure, axes, columns=6)
        return figure
    lower = _axes_between(figure, axes, figure.axes[1])
    _draw_runs(lower, baselines)
    axes.set_ylim(bottom=0)
    lower.set(ylabel=axes.get_ylabel(), ylim=axes.get_ylim())
    for each in (axes, lower):
        each.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _draw_runs(axes: Axes, runs: dict[str, Run]) -> None:
    for name, run in runs.items():
        draw_speed(axes, run._score, label=f"{name}: {kwh(run.energy_kwh)} kWh", **_LINES[name])


def _axes_between(figure: Figure, speed_axes: Axes, altitude_axes: Axes) -> Axes:
    figure.set_figheight(1.35 * figure.get_figheight())
    grid = figure.add_gridspec(3, 1, height_ratios=(3, 3, 1))
    speed_axes.set_subplotspec(grid[0])
    altitude_axes.set_subplotspec(grid[2])
    axes = figure.add_subplot(grid[1], sharex=speed_axes)
    axes.tick_params(labelbottom=False)
    tidy(axes)
    return axes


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
