"""Speed over distance."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coastpoint.compiled import Floats
from coastpoint.domain.units import KM, KMH, KWH, PERCENT
from coastpoint.energy.powertrain import CATENARY
from coastpoint.energy.sources.source import EnergyStore
from coastpoint.features.run.parts import Passage, passages_of
from coastpoint.reporting.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    SKY,
    VERMILION,
    legend_on,
    tidy,
    title,
)
from coastpoint.reporting.text import kwh, plain_math, tick_label
from coastpoint.simulator.line_tables import altitudes
from coastpoint.simulator.scoring.limits import true_spans
from coastpoint.simulator.scoring.regimes import COAST, REGIMES
from coastpoint.simulator.scoring.trajectory import Trajectory

# Methods that agree lie on top of each other, so each has its own width and dashes too.
METHOD_LINES: dict[str, dict[str, Any]] = {
    "flat-out": {"color": GREY, "linewidth": 1.0},
    "fast": {"color": SKY, "linewidth": 4.0},
    "pyomo": {"color": INK, "linewidth": 1.1},
    "analytical": {"color": VERMILION, "linewidth": 1.7, "linestyle": (0, (5, 2))},
    "popa": {"color": ORANGE, "linewidth": 1.4, "linestyle": (0, (6, 1.5, 1, 1.5))},
    "optuna": {"color": GREEN, "linewidth": 1.7, "linestyle": (0, (1.2, 1.2))},
    "optuna-front": {"color": PURPLE, "linestyle": "none"},
    "long-first": {"color": PURPLE, "linewidth": 1.2},
    "short-first": {"color": GREEN, "linewidth": 1.2, "linestyle": (0, (5, 2))},
    "fast-first": {"color": BLUE, "linewidth": 1.2},
    "scaled": {"color": INK, "linewidth": 1.2, "linestyle": (0, (1.2, 1.2))},
    "uniform": {"color": ORANGE, "linewidth": 3.2, "zorder": 1.8},
}

REGIME_COLOURS = dict(zip(REGIMES, (VERMILION, ORANGE, GREEN, BLUE), strict=True))
# A stop is named only if this share of the route lies between it and the last one named.
MIN_NAME_GAP = 0.022
# Colours show the regimes, so runs that share axes differ in their dashes.
_RUN_DASHES = ("solid", (0, (3, 1)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_RUN_KEY = "coastpoint-run"


def plot_run(
    figure: Figure, heading: str, trajectory: Trajectory, flat_out: Trajectory, with_flat_out: bool
) -> Figure:
    store = trajectory.route.powertrain.store
    speed_axes = route_axes(figure, trajectory, heading, middle_axes=store is not None)
    if with_flat_out:
        draw_speed(speed_axes, flat_out, color=GREY, linewidth=1.0, label="flat out")
    _draw_by_position(speed_axes, trajectory)
    _draw_passing_points(speed_axes, passages_of(trajectory))
    if store is not None:
        _draw_state_of_charge(figure.axes[1], store, trajectory, flat_out)
    finish_speed_axes(figure, speed_axes)
    return figure


def draw_run(axes: Axes, method: str, trajectory: Trajectory, flat_out: Trajectory) -> None:
    """The speed panel alone, in a user's axes, which may hold other runs."""
    earlier = sum((line.get_gid() or "").startswith(_RUN_KEY) for line in axes.lines)
    dashes = _RUN_DASHES[earlier % len(_RUN_DASHES)]
    with speed_panel(axes, trajectory):
        if method != "flat-out":
            draw_speed(axes, flat_out, color=GREY, linewidth=1.0, label="flat out")
        _draw_by_position(axes, trajectory, linestyle=dashes)
        _draw_passing_points(axes, passages_of(trajectory))
        label = f"{method}: {trajectory.time:,.1f} s, {kwh(trajectory.energy / KWH)} kWh"
        key = f"{_RUN_KEY}-{earlier}"
        axes.plot([], [], color=INK, linewidth=2.4, linestyle=dashes, label=label, gid=key)


@contextmanager
def speed_panel(axes: Axes, trajectory: Trajectory) -> Iterator[None]:
    """Give a user's axes the limits, and after the caller's profiles the labels and a legend."""
    kilometres = trajectory.route.positions(trajectory.mesh.nodes) / KM
    if kilometres[-1] < kilometres[0] and axes.get_autoscalex_on() and not axes.has_data():
        axes.xaxis.set_inverted(True)
    _draw_limit(axes, trajectory, kilometres)
    _draw_unelectrified(axes, trajectory, kilometres)
    yield
    axes.set(xlabel="Position (km)", ylabel="Speed (km/h)")
    if axes.get_autoscaley_on():
        axes.set_ylim(bottom=0, auto=True)  # A later, faster run must still fit.
    tidy(axes)
    legend_on(axes)


def route_axes(
    figure: Figure, trajectory: Trajectory, heading: str, middle_axes: bool = False
) -> Axes:
    """Axes for speed, with the limits and the stops, above axes with the altitude.

    With `middle_axes`, empty axes are added between the two.
    """
    heights = (3.4, 1.3, 1) if middle_axes else (3.4, 1)
    speed_axes, *_, altitude_axes = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    title(figure, heading)
    kilometres = trajectory.route.positions(trajectory.mesh.nodes) / KM
    _draw_limit(speed_axes, trajectory, kilometres)
    speed_axes.set_ylabel("Speed (km/h)")
    _draw_altitude(altitude_axes, trajectory, kilometres)
    margin = 0.01 * (kilometres[-1] - kilometres[0])
    altitude_axes.set_xlim(kilometres[0] - margin, kilometres[-1] + margin)
    altitude_axes.set_xlabel("Position (km)")
    for axes in figure.axes:
        tidy(axes)
    _draw_unelectrified(speed_axes, trajectory, kilometres)
    _draw_stops(speed_axes, trajectory)
    return speed_axes


def finish_speed_axes(figure: Figure, axes: Axes, columns: int = 7) -> None:
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)


def draw_speed(axes: Axes, trajectory: Trajectory, **style: Any) -> None:
    kilometres, speeds = _speed_samples(trajectory)
    axes.plot(kilometres.ravel(), speeds.ravel(), **style)


def _speed_samples(trajectory: Trajectory) -> tuple[Floats, Floats]:
    """A few points in each cell, since speed is not linear in distance."""
    shares = np.linspace(0, 1, 5 if len(trajectory.speeds) < 5000 else 2)
    nodes = trajectory.mesh.nodes[:, np.newaxis]
    speed_squared = trajectory.speeds[:, np.newaxis] ** 2
    distances = nodes[:-1] * (1 - shares) + nodes[1:] * shares
    speeds = np.sqrt(speed_squared[:-1] * (1 - shares) + speed_squared[1:] * shares)
    return trajectory.route.positions(distances) / KM, speeds / KMH


def _draw_limit(axes: Axes, trajectory: Trajectory, kilometres: Floats) -> None:
    axes.step(
        kilometres,
        np.append(trajectory.mesh.speed_limit, trajectory.mesh.speed_limit[-1]) / KMH,
        where="post",
        color=INK,
        linewidth=0.9,
        linestyle=(0, (4, 2)),
        label="limit",
    )


def draw_regimes(
    axes: Axes, trajectory: Trajectory, places: Floats, speeds_kmh: Floats, **style: Any
) -> None:
    """Colour a speed profile by regime. Both arrays have a row of samples for each cell."""
    for regime, (name, colour) in enumerate(REGIME_COLOURS.items()):
        if (chosen := trajectory.regimes == regime).any():
            shown = np.where(chosen[:, np.newaxis], speeds_kmh, np.nan)
            (line,) = axes.plot(places.ravel(), shown.ravel(), color=colour, label=name, **style)
            if regime == COAST:  # Its ends would hide the short pulses of traction between them.
                line.set_solid_capstyle("butt")


def _draw_by_position(axes: Axes, trajectory: Trajectory, **style: Any) -> None:
    draw_regimes(axes, trajectory, *_speed_samples(trajectory), linewidth=2.4, zorder=3, **style)


def _draw_passing_points(axes: Axes, passages: Sequence[Passage]) -> None:
    passed = [each for each in passages if not each.point.stop]
    if passed:
        kilometres = [(each.point.position or 0.0) / KM for each in passed]
        speeds = [each.speed / KMH for each in passed]
        axes.plot(kilometres, speeds, "D", color=INK, markersize=4, label="timing point", zorder=4)


def _draw_state_of_charge(
    axes: Axes, store: EnergyStore, run: Trajectory, flat_out: Trajectory
) -> None:
    for trajectory, colour, width in ((flat_out, GREY, 1.0), (run, PURPLE, 2.0)):
        kilometres = trajectory.route.positions(trajectory.mesh.nodes) / KM
        percent = np.asarray(trajectory.flows.state_of_charge) / PERCENT
        axes.plot(kilometres, percent, color=colour, linewidth=width)
    for limit in (store.min_charge, store.max_charge):
        axes.axhline(limit / PERCENT, color=INK, linewidth=0.9, linestyle=(0, (4, 2)))
    axes.set_ylabel("Charge (%)")


def _draw_unelectrified(axes: Axes, trajectory: Trajectory, kilometres: Floats) -> None:
    label = "no power from the line"
    for first, last in true_spans(trajectory.mesh.source != CATENARY):
        axes.axvspan(
            kilometres[first], kilometres[last], color=PURPLE, alpha=0.13, lw=0, label=label
        )
        label = ""


def _draw_altitude(axes: Axes, trajectory: Trajectory, kilometres: Floats) -> None:
    heights = altitudes(trajectory.route.scenario.line, kilometres * KM)
    margin = max(0.15 * float(np.ptp(heights)), 2.0)
    floor = heights.min() - margin
    axes.fill_between(kilometres, floor, heights, color=PALE, linewidth=0)
    axes.plot(kilometres, heights, color=GREY, linewidth=1.2)
    axes.set_ylim(floor, heights.max() + margin)
    axes.set_ylabel("Altitude (m)")


def _draw_stops(axes: Axes, trajectory: Trajectory) -> None:
    route = trajectory.route
    named = [route.stops[0]]
    for stop in route.stops[1:-1]:
        gap = min(abs(stop.position - other.position) for other in (named[-1], route.stops[-1]))
        if gap >= MIN_NAME_GAP * route.length:
            named.append(stop)
    named.append(route.stops[-1])
    names = [tick_label(stop.name) for stop in named]
    gaps = np.abs(np.diff([stop.position for stop in named])) / route.length
    crowded = any(
        gap < 0.0045 * (len(first) + len(second)) + 0.01
        for gap, first, second in zip(gaps, names, names[1:], strict=False)
    )
    top = axes.secondary_xaxis("top")
    top.set_xticks(
        [stop.position / KM for stop in named],
        [plain_math(name) for name in names],
        fontsize=8.5,
        rotation=40 if crowded else 0,
        ha="left" if crowded else "center",
        rotation_mode="anchor",
    )
    top.spines["top"].set_visible(False)
