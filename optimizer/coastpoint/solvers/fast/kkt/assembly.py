"""Assembling the reduced KKT system at an iterate, in one pass over the cells.

The slacks, the multipliers and the energy are eliminated cell by cell. That leaves a tridiagonal
system in the squared speeds. `sigma` is a multiplier over its slack: Σ in Nocedal and Wright.
"""

import math
from typing import NamedTuple

from coastpoint.compiled import Floats, by_first_type, cell_kernel, inner_kernel
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.newton_step import (
    BarrierTarget,
    Gradient,
    add_gradient,
    recover_cell_step,
    store_gradient,
)
from coastpoint.solvers.fast.kkt.workspace import (
    AFFINE,
    CENTRING,
    CORRECTOR,
    FACTOR,
    GRADIENT,
    INVERSE_PIVOT,
    IS_FREE,
    PACE,
    SPEED,
    SPEED_SLOPE,
    SPEED_SQUARED,
    STEP,
    TIME_COST,
    TIME_GRADIENT,
    CellVariables,
    Linearisation,
    Workspace,
    linearisation_at,
    variables_at,
)
from coastpoint.solvers.fast.lanes import LANES, Lanes, broadcast, load, maximum, store, where
from coastpoint.solvers.fast.nlp.cells import (
    CONSTRAINTS,
    FIRST_ENERGY,
    SPEED_BOUND,
    CellData,
    CellMotion,
    Constraint,
    cells_at,
)
from coastpoint.solvers.fast.nlp.constraints import (
    EfficiencyCost,
    force_constraints,
    linear_energy_constraints,
)
from coastpoint.solvers.fast.nlp.tabulated_cost import TabulatedCost, tabulated_energy_constraints

CostModel = EfficiencyCost | TabulatedCost

_energy_constraints = by_first_type(
    {EfficiencyCost: linear_energy_constraints, TabulatedCost: tabulated_energy_constraints}
)


class Move(NamedTuple):
    """A move along a Newton step, by its primal and its dual step length."""

    primal: float
    dual: float
    min_fraction: float  # A cell's slacks and multipliers keep at least this share of their values.
    target: BarrierTarget  # That of the step.
    is_recovered: bool  # Whether `Workspace.steps` holds the cells' part of the step.


class KktResiduals(NamedTuple):
    """How far an iterate is from the optimum. The sums over cells are weighted by length."""

    complementarity: float  # Σ multiplier · slack
    infeasibility: float  # Σ multiplier · |g + slack|
    max_violation: float  # max g


class _Ends(NamedTuple):
    entry: Lanes
    exit: Lanes


class _Lagrangian(NamedTuple):
    """Derivatives of Σ multiplier · g, by the cell's mean force and mean speed."""

    d2_force: Lanes
    d_speed: Lanes
    d2_speed: Lanes


@inner_kernel
def update_speeds(arrays: Floats, step_length: float) -> None:
    """Take a step in the squared speeds, and update the arrays that depend on them."""
    blocks = arrays.shape[1] // LANES - 1
    for k in range(blocks + 1):
        i = k * LANES
        v_squared = load(arrays, SPEED_SQUARED, i) + step_length * load(arrays, STEP, i)
        speed = lanes.sqrt(v_squared)
        store(arrays, SPEED_SQUARED, i, v_squared)
        store(arrays, SPEED, i, speed)
        store(arrays, SPEED_SLOPE, i, where(load(arrays, IS_FREE, i) > 0, 0.25 / speed, 0))
    for k in range(blocks):
        i = k * LANES
        store(arrays, PACE, i, 2 / (load(arrays, SPEED, i) + load(arrays, SPEED, i + 1)))


@inner_kernel
def assemble(vehicle: Vehicle, cost: CostModel, work: Workspace, move: Move) -> KktResiduals:
    """Move the cells' other variables, and assemble the system at the new iterate.

    A block's step is recovered here as a rule: on a long route, each pass waits for the memory.
    """
    arrays = work.arrays
    complementarity = infeasibility = previous_exit = previous_time_slope = broadcast(0)
    affine_exit = centring_exit = broadcast(0)
    violation = broadcast(-math.inf)
    for k in range(len(work.cells)):
        i, cells = k * LANES, cells_at(work.cells, k)
        iterate = variables_at(work.variables, k)
        linear = linearisation_at(work.linearisation, k)
        if move.primal:
            step = variables_at(work.steps, k if move.is_recovered else 0)
            if not move.is_recovered:
                recover_cell_step(arrays, i, iterate, linear, move.target, step)
            _update_variables(iterate, step, move, cells.is_real)
        ends = _Ends(load(arrays, SPEED_SQUARED, i), load(arrays, SPEED_SQUARED, i + 1))
        slopes = _Ends(load(arrays, SPEED_SLOPE, i), load(arrays, SPEED_SLOPE, i + 1))
        motion = _motion(vehicle.davis_b, cells, ends, arrays, i)
        traction, braking, electric = force_constraints(vehicle, cells, motion)
        drawn, returned, most_returned = _energy_constraints(cost, motion, electric, k)
        _linearise_speed_bound(cells, ends.exit, iterate, linear)
        constraints = traction, braking, drawn, returned, most_returned
        lagrangian = _linearise(constraints, vehicle.davis_b, cells, slopes, iterate, linear)
        _eliminate_energy(iterate, linear)
        affine, centring = _gradient(iterate, linear)
        affine_exit = store_gradient(arrays, GRADIENT + AFFINE, i, affine, affine_exit)
        centring_exit = store_gradient(arrays, GRADIENT + CENTRING, i, centring, centring_exit)
        for j in range(CONSTRAINTS):
            weight = cells.length * iterate.multiplier[j]
            complementarity += weight * iterate.slack[j]
            infeasibility += weight * abs(linear.residual[j])
            violation = maximum(violation, cells.is_real * (linear.residual[j] - iterate.slack[j]))

        pace, time_cost = motion.pace, load(arrays, TIME_COST, i)
        entry, mixed, exit_ = _hessian(cells, iterate, linear, lagrangian, slopes, pace, time_cost)
        diagonal = entry + lanes.shift(previous_exit, exit_)
        store(arrays, FACTOR, i, mixed)
        store(arrays, INVERSE_PIVOT, i, diagonal * load(arrays, IS_FREE, i))
        time_slope = cells.length * pace * pace  # −d(the cell's time)/d(its mean speed)
        both_cells = time_slope + lanes.shift(previous_time_slope, time_slope)
        store(arrays, TIME_GRADIENT, i, -both_cells * slopes.entry)
        previous_exit, previous_time_slope = exit_, time_slope
    return KktResiduals(
        lanes.reduce_sum(complementarity),
        lanes.reduce_sum(infeasibility),
        lanes.reduce_max(violation),
    )


@cell_kernel
def _update_variables(
    iterate: CellVariables, step: CellVariables, move: Move, is_real: Lanes
) -> None:
    primal, dual, kept = move.primal * is_real, move.dual * is_real, move.min_fraction
    iterate.energy += primal * step.energy
    for j in range(CONSTRAINTS):
        slack, multiplier = iterate.slack[j], iterate.multiplier[j]
        iterate.slack[j] = maximum(slack + primal * step.slack[j], kept * slack)
        iterate.multiplier[j] = maximum(multiplier + dual * step.multiplier[j], kept * multiplier)


@cell_kernel
def _motion(davis_b: float, cells: CellData, ends: _Ends, arrays: Floats, i: int) -> CellMotion:
    speed = (load(arrays, SPEED, i) + load(arrays, SPEED, i + 1)) / 2
    drag = davis_b * speed + cells.davis_c * (ends.entry + ends.exit) / 2
    resistance = cells.constant_resistance + drag
    force = cells.acceleration_slope * (ends.exit - ends.entry) + resistance
    return CellMotion(speed, load(arrays, PACE, i), resistance, force)


@cell_kernel
def _linearise_speed_bound(
    cells: CellData, v_squared: Lanes, iterate: CellVariables, linear: Linearisation
) -> None:
    """One constraint, x·(1 − x) ≥ 0, holds both bounds on the scaled squared speed x."""
    x = cells.inverse_range * (v_squared - cells.lower_bound)
    margin = where(cells.inverse_range > 0, x * (1 - x), 1)
    # At low speed the slack is reset to its exact value. Otherwise the speed could fall to 0.
    slack = where(x * (0.25 - x) > 0, margin, iterate.slack[SPEED_BOUND])
    iterate.slack[SPEED_BOUND], linear.inverse_slack[SPEED_BOUND] = slack, 1 / slack
    linear.residual[SPEED_BOUND], linear.d_entry[SPEED_BOUND] = slack - margin, 0
    linear.d_exit[SPEED_BOUND] = cells.inverse_range * (2 * x - 1)


@cell_kernel
def _linearise(
    constraints: tuple[Constraint, ...],
    davis_b: float,
    cells: CellData,
    slopes: _Ends,
    iterate: CellVariables,
    linear: Linearisation,
) -> _Lagrangian:
    """The chain rule, from mean force and mean speed to the squared speeds at entry and exit."""
    sum_d2_force = sum_d_speed = sum_d2_speed = broadcast(0)
    drag, inertia = cells.davis_c / 2, cells.acceleration_slope
    for j in range(1, CONSTRAINTS):
        g, slack, multiplier = constraints[j - 1], iterate.slack[j], iterate.multiplier[j]
        value = g.value - iterate.energy if j >= FIRST_ENERGY else g.value
        d_speed = g.d_speed + g.d_force * davis_b
        linear.residual[j], linear.inverse_slack[j] = value + slack, 1 / slack
        linear.d_entry[j] = g.d_force * (drag - inertia) + d_speed * slopes.entry
        linear.d_exit[j] = g.d_force * (drag + inertia) + d_speed * slopes.exit
        sum_d2_force += multiplier * g.d2_force
        sum_d_speed += multiplier * d_speed
        sum_d2_speed += multiplier * g.d2_speed
    return _Lagrangian(sum_d2_force, sum_d_speed, sum_d2_speed)


@cell_kernel
def _eliminate_energy(iterate: CellVariables, linear: Linearisation) -> None:
    """The energy follows the Σ-weighted mean of its constraints' gradients; subtract that mean."""
    pivot = d_entry = d_exit = broadcast(0)
    for j in range(FIRST_ENERGY, CONSTRAINTS):
        sigma = iterate.multiplier[j] * linear.inverse_slack[j]
        pivot += sigma
        d_entry += sigma * linear.d_entry[j]
        d_exit += sigma * linear.d_exit[j]
    inverse_pivot = linear.energy_inverse_pivot = 1 / pivot
    d_entry = linear.energy_d_entry = d_entry * inverse_pivot
    d_exit = linear.energy_d_exit = d_exit * inverse_pivot
    for j in range(FIRST_ENERGY, CONSTRAINTS):
        linear.d_entry[j] -= d_entry
        linear.d_exit[j] -= d_exit


@cell_kernel
def _gradient(iterate: CellVariables, linear: Linearisation) -> tuple[Gradient, Gradient]:
    """The Lagrangian's gradient, with the multipliers that a step at constant speeds would give."""
    affine = linear.energy_d_entry, linear.energy_d_exit, broadcast(-1)
    centring = broadcast(0), broadcast(0), broadcast(0)
    for j in range(CONSTRAINTS):
        multiplier, inverse_slack = iterate.multiplier[j], linear.inverse_slack[j]
        affine = add_gradient(affine, linear, j, multiplier * linear.residual[j] * inverse_slack)
        centring = add_gradient(centring, linear, j, inverse_slack)
    linear.energy_gradient[AFFINE], linear.energy_gradient[CENTRING] = affine[2], centring[2]
    linear.energy_gradient[CORRECTOR] = linear.corrector_weight = broadcast(0)
    return affine, centring


@cell_kernel
def _hessian(
    cells: CellData,
    iterate: CellVariables,
    linear: Linearisation,
    lagrangian: _Lagrangian,
    slopes: _Ends,
    pace: Lanes,
    time_cost: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The cell's 2×2 block of the reduced matrix: entry–entry, entry–exit and exit–exit.

    Terms of negative curvature are dropped, which keeps the matrix positive semidefinite.
    """
    inertia, scale = cells.acceleration_slope, cells.inverse_range
    entry = maximum(lagrangian.d2_force, 0) * inertia * inertia
    mixed = -entry
    exit_ = entry + 2 * iterate.multiplier[SPEED_BOUND] * scale * scale
    for j in range(CONSTRAINTS):
        sigma = iterate.multiplier[j] * linear.inverse_slack[j]
        d_entry, d_exit = linear.d_entry[j], linear.d_exit[j]
        entry += sigma * d_entry * d_entry
        mixed += sigma * d_entry * d_exit
        exit_ += sigma * d_exit * d_exit
    # Curvature in the mean speed, and that of the square root that gives a node's speed.
    time_slope = time_cost * pace * pace
    d2_root = 8 * maximum(time_slope - lagrangian.d_speed, 0)
    d2_speed = maximum(2 * time_slope * pace + lagrangian.d2_speed, 0)
    return (
        cells.length * (entry + slopes.entry * slopes.entry * (d2_speed + d2_root * slopes.entry)),
        cells.length * (mixed + d2_speed * slopes.entry * slopes.exit),
        cells.length * (exit_ + slopes.exit * slopes.exit * (d2_speed + d2_root * slopes.exit)),
    )
