"""Each cell's energy at the supply where efficiencies vary, fitted around a reference run.

The fitted cost is convex and piecewise linear in force. Where part load is inefficient, it is the
cost of alternating between coasting and the best force; `solvers.pulses` turns that into a profile.
Speed enters through the *deviation*, tanh((speed − reference) / (WIDTH_SHARE · reference)). This is
bounded, so the cost stays plausible however far the solver moves from the reference speed.
"""

import math
from functools import partial
from operator import mul
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import isotonic_regression

from coastpoint.compiled import Floats, Indices
from coastpoint.domain.drivetrain import EfficiencyMap
from coastpoint.domain.train import Effort, Train
from coastpoint.domain.units import KN, KWH
from coastpoint.energy.maps import max_force_at
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.pyomo_nlp.constraints import mean_speed

WIDTH_SHARE = 0.3
SAMPLED_DEVIATION = 0.15
# Shares of the greatest force. They are dense near 0, where regeneration meets the auxiliary load.
SAMPLED_SHARES = np.linspace(0, 1, 65) ** 1.5
MAX_SEGMENTS = 6
# The error allowed: FIT_TOLERANCE · (greatest force + TOLERANCE_GROWTH · |force − reference|).
FIT_TOLERANCE, TOLERANCE_GROWTH = 1e-4, 20.0
MIN_FORCE_RANGE = 1e-3  # m/s²
# Relative coefficients below this are rounding errors, and are left out.
NEGLIGIBLE = 1e-7


class PiecewiseCost(NamedTuple):
    """A force split into parts of rising price. The last part has no upper bound."""

    widths: Floats  # N
    prices: Floats  # Joules at the supply per joule at the wheel, by part.
    by_speed: Floats  # The change in the mean price, by the deviation and by its square.

    def cost(self, force: float) -> float:
        """The energy per metre (N) of a force at the reference speed."""
        starts = np.append(0.0, self.widths[:-1].cumsum())
        return float(np.clip(force - starts, 0.0, self.widths) @ self.prices)


class CellFit(NamedTuple):
    """The energy that a cell takes from its source, assuming that a battery is never full."""

    speed: float  # On the reference run (m/s).
    idle: Floats  # The power (W) when coasting, as a polynomial in the deviation.
    traction: PiecewiseCost
    brake: PiecewiseCost
    simulated: float  # The simulator's energy per metre (N) on the reference run.


def _fit_cells(reference: Trajectory) -> list[CellFit]:
    train, speed = reference.route.scenario.train, reference.states.speed
    inertia = train.inertial_mass
    supply_power = partial(
        reference.route.powertrain.powers_near, reference.flows, reference.mesh.source
    )
    force = reference.motor_force * inertia
    deviations = np.array([-SAMPLED_DEVIATION, 0.0, SAMPLED_DEVIATION])
    speeds = np.outer(1 + WIDTH_SHARE * np.arctanh(deviations), speed)
    idle = supply_power(0 * speeds, speeds)

    def fit_force(sign: int, effort: Effort | None, power: Floats | float) -> list[PiecewiseCost]:
        max_force = 0 * speeds if effort is None else max_force_at(effort, speeds)
        max_force = np.maximum(np.minimum(max_force, power / speeds), MIN_FORCE_RANGE * inertia)
        forces = SAMPLED_SHARES[:, np.newaxis, np.newaxis] * max_force
        costs = (supply_power(sign * forces, speeds + 0 * forces) - idle) / speeds
        if sign < 0:
            # The friction brake takes over where more electric braking would return less energy.
            costs = np.minimum.accumulate(costs)
        ratio = speeds / speed if _is_by_power(train) else 1.0
        return _piecewise_costs(max_force * ratio, np.moveaxis(costs * ratio, 0, -1), sign * force)

    columns = (
        speed.tolist(),
        _parabolas(idle),
        fit_force(1, train.traction, reference.mesh.max_power * inertia),
        fit_force(-1, train.electric_brake, np.inf),
        (supply_power(force, speed) / speed).tolist(),
    )
    return [CellFit(*cell) for cell in zip(*columns, strict=True)]


def _is_by_power(train: Train) -> bool:
    """Whether the cost has its kinks at fixed powers. A train's own maps have them at forces."""
    efficiencies = train.traction_efficiency, train.regeneration_efficiency
    return not any(isinstance(each, EfficiencyMap) and len(each.loads) > 1 for each in efficiencies)


def _piecewise_costs(max_force: Floats, costs: Floats, force: Floats) -> list[PiecewiseCost]:
    """Fit each cell's costs, sampled by speed, cell and share. The fit is closest near `force`."""
    grid = np.outer(max_force[1], SAMPLED_SHARES)
    sampled = _convex_envelopes(costs)
    envelope = sampled[1]
    allowed = FIT_TOLERANCE * (
        grid[:, -1:] + TOLERANCE_GROWTH * np.abs(grid - force[:, np.newaxis])
    )
    samples, cells = np.arange(grid.shape[1]), np.arange(len(grid))
    is_knot = np.zeros(grid.shape, bool)
    is_knot[:, [0, -1]] = True
    for _ in range(MAX_SEGMENTS - 1):
        before = np.maximum.accumulate(np.where(is_knot, samples, 0), axis=1)
        after = np.minimum.accumulate(np.where(is_knot, samples, samples[-1])[:, ::-1], axis=1)
        chords = _between(envelope, before, after[:, ::-1], SAMPLED_SHARES)
        excess = (chords - envelope) / allowed
        is_knot[cells, excess.argmax(axis=1)] |= excess.max(axis=1) > 1
    # The mean price at the reference force, or over the first part if that is more.
    first = grid[cells, 1 + is_knot[:, 1:].argmax(axis=1)]
    shares = np.maximum(force, first)[:, np.newaxis] / max_force[..., np.newaxis]
    before = SAMPLED_SHARES[1:-1].searchsorted(shares)
    mean_prices = _between(sampled, before, before + 1, shares)[..., 0] / np.maximum(force, first)
    fits = []
    for i, (knots, parabola) in enumerate(zip(is_knot, _parabolas(mean_prices), strict=True)):
        widths = np.diff(grid[i, knots])
        prices = np.diff(envelope[i, knots]) / widths
        widths[-1] = np.inf
        fits.append(PiecewiseCost(widths, prices, parabola[1:]))
    return fits


def _convex_envelopes(costs: Floats) -> Floats:
    """The greatest convex function under each row of samples."""
    steps = np.diff(SAMPLED_SHARES)
    slopes = (np.diff(costs) / steps).reshape(-1, len(steps))
    # One regression serves all rows, once each is lifted above the one before.
    scale = np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
    lifts = 3.0 * np.arange(len(slopes))[:, np.newaxis]
    pooled = isotonic_regression(
        (slopes / scale + lifts).ravel(), weights=np.tile(steps, len(lifts))
    )
    rises = (pooled.x.reshape(slopes.shape) - lifts) * scale * steps
    return np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0))).reshape(costs.shape)


def _between(samples: Floats, before: Indices, after: Indices, shares: Floats) -> Floats:
    """In each row, the line through two of its samples, at `shares` of the greatest force."""
    first, second = (np.take_along_axis(samples, each, axis=-1) for each in (before, after))
    start, end = SAMPLED_SHARES[before], SAMPLED_SHARES[after]
    return first + (second - first) * (shares - start) / np.where(end > start, end - start, 1.0)


def _parabolas(samples: Floats) -> Floats:
    """Parabolas in the deviation through three rows. A concave one is replaced by a line."""
    slower, middle, faster = samples
    slope = (faster - slower) / (2 * SAMPLED_DEVIATION)
    curvature = np.maximum(faster + slower - 2 * middle, 0.0) / (2 * SAMPLED_DEVIATION**2)
    return np.column_stack((middle, slope, curvature))


def cell_energies(model: pyo.ConcreteModel, reference: Trajectory, per_kn: float) -> list[Any]:
    """Each cell's energy (kWh) as an expression. On the reference run it equals the simulator's.

    It is a plain sum of short terms. A solver differentiates each by all of its variables.
    """
    model.force_parts = pyo.VarList()
    model.parts_add_up = pyo.ConstraintList()
    energies, is_by_power = [], _is_by_power(reference.route.scenario.train)
    for i, fit in enumerate(_fit_cells(reference)):
        speed, kwh = mean_speed(model, i), model.length[i] / KWH
        deviation = pyo.tanh((speed - fit.speed) / (WIDTH_SHARE * fit.speed))
        idle, *idle_by_speed = (kwh * fit.idle).tolist()
        terms = [(idle + _change(idle_by_speed, deviation, idle)) / speed]
        offset = fit.simulated - fit.idle[0] / fit.speed
        forces = model.traction_kn[i], model.electric_brake_kn[i]
        for force, cost in zip(forces, (fit.traction, fit.brake), strict=True):
            if force.fixed:
                continue
            prices, by_speed = KN * kwh * cost.prices, (KN * kwh * cost.by_speed).tolist()
            terms += [float(prices[0]) * force, _change(by_speed, deviation, KN * kwh) * force]
            if len(prices) > 1:
                ratio = speed / fit.speed if is_by_power else 1.0
                parts = _add_force_parts(model, force * ratio, cost, per_kn)
                terms.append(sum(map(mul, (prices[1:] - prices[0]).tolist(), parts[1:])) / ratio)
            offset -= cost.cost(KN * force.value)
        energies.append(sum(terms) + kwh * float(offset))
    return energies


def _change(coefficients: list[float], deviation: Any, size: float) -> Any:
    """The linear and the quadratic term of a parabola in the deviation, beside a term of `size`."""
    slope, curvature = (each * (abs(each) > NEGLIGIBLE * abs(size)) for each in coefficients)
    if curvature:
        return deviation * (slope + curvature * deviation)
    return slope * deviation if slope else 0.0


def _add_force_parts(
    model: pyo.ConcreteModel, force: Any, cost: PiecewiseCost, per_kn: float
) -> list[Any]:
    """Variables that sum to the force. The cheapest fills first, so no constraint orders them."""
    parts, remaining = [], pyo.value(force)
    for width in (cost.widths / KN).tolist():
        part = model.force_parts.add()
        part.bounds, part.value = (0.0, None if width == math.inf else width), min(remaining, width)
        remaining -= part.value
        parts.append(part)
    model.parts_add_up.add(per_kn * (sum(parts) - force) == 0)
    return parts
