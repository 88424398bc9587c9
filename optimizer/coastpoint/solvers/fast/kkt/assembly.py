"""Assembling the reduced KKT system at an iterate, in one pass over the cells.

The slacks, the multipliers and the energy are eliminated cell by cell. That leaves a tridiagonal
system in the squared speeds. `sigma` is a multiplier over its slack: Σ in Nocedal and Wright.
"""

import math
from typing import NamedTuple

from coastpoint.compiled import by_first_type, cell_kernel, inner_kernel
from coastpoint.simulator.vehicle import Vehicle
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.workspace import (
    AFFINE,
    CENTRING,
    CORRECTOR,
    CellState,
    ConstraintState,
    MeshArrays,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import (
    LANES,
    Lanes,
    broadcast,
    load,
    maximum,
    minimum,
    store,
    where,
)
from coastpoint.solvers.fast.nlp.cells import (
    BRAKE_LIMIT,
    FIRST_ENERGY,
    SPEED_BOUND,
    TRACTION_LIMIT,
    CellData,
    CellMotion,
    Constraint,
    cells_at,
)
from coastpoint.solvers.fast.nlp.constraints import (
    EfficiencyCost,
    force_constraints,
    linear_constraint,
    linear_cost_at,
)
from coastpoint.solvers.fast.nlp.tabulated_cost import (
    TabulatedCost,
    tabulated_constraint,
    tabulated_cost_at,
)

# A step can cross a constraint whose multiplier is near 0, and the next one cross back. To end such
# a cycle, the multiplier is raised to this times the depth of the crossing (m/s²), up to a limit.
CROSSING_WEIGHT, MAX_CROSSING = 0.05, 0.3

CostModel = EfficiencyCost | TabulatedCost
# By the squared speed at a cell's entry, by that at its exit, and by its energy.
Gradient = tuple[Lanes, Lanes, Lanes]

# What a block's energy constraints have in common; and from that, each constraint.
_cost_at = by_first_type({EfficiencyCost: linear_cost_at, TabulatedCost: tabulated_cost_at})
_energy_constraint = by_first_type(
    {EfficiencyCost: linear_constraint, TabulatedCost: tabulated_constraint}
)


class StepLengths(NamedTuple):
    primal: float
    dual: float
    min_fraction: float  # A cell's slacks and multipliers keep at least this share of their values.


class KktResiduals(NamedTuple):
    """How far an iterate is from the optimum. The sums over cells are weighted by length."""

    complementarity: float  # Σ multiplier · slack
    infeasibility: float  # Σ multiplier · |g + slack|
    max_violation: float  # max g


class _Ends(NamedTuple):
    entry: Lanes
    exit: Lanes


class _Sums(NamedTuple):
    """Over a cell's constraints: the terms of `KktResiduals`, and the 2×2 block of Σ·∇g·∇gᵀ."""

    complementarity: Lanes
    infeasibility: Lanes
    max_violation: Lanes
    entry: Lanes
    mixed: Lanes
    exit: Lanes


class _Lagrangian(NamedTuple):
    """Derivatives of Σ multiplier · g by the cell's mean speed, and by that and its force."""

    d_speed: Lanes
    d2_speed: Lanes
    d2_mixed: Lanes


@inner_kernel
def update_speeds(work: Workspace, step_length: float) -> None:
    """Take a step in the squared speeds, and update the arrays that depend on them."""
    arrays, speed_squared = work.arrays, work.iterate.speed_squared
    for k in range(len(work.cells) + 1):
        i = k * LANES
        v_squared = load(speed_squared, i) + step_length * load(work.step.speed_squared, i)
        speed = lanes.sqrt(v_squared)
        store(speed_squared, i, v_squared)
        store(arrays.speed, i, speed)
        store(arrays.speed_slope, i, where(load(arrays.is_free, i) > 0, 0.25 / speed, 0))
    for k in range(len(work.cells)):
        i = k * LANES
        store(arrays.pace, i, 2 / (load(arrays.speed, i) + load(arrays.speed, i + 1)))


@inner_kernel
def assemble(
    vehicle: Vehicle, cost: CostModel, work: Workspace, lengths: StepLengths
) -> KktResiduals:
    """Take a step in the cells' other variables, and assemble the system at the new iterate."""
    arrays, speed_squared = work.arrays, work.iterate.speed_squared
    complementarity = infeasibility = previous_exit = previous_time_slope = broadcast(0)
    previous_mixed = broadcast(0)
    violation = broadcast(-math.inf)
    for k in range(len(work.cells)):
        i, cells = k * LANES, cells_at(work.cells, k)
        _update_variables(work, k, lengths, cells.is_real)
        ends = _Ends(load(speed_squared, i), load(speed_squared, i + 1))
        slopes = _Ends(load(arrays.speed_slope, i), load(arrays.speed_slope, i + 1))
        motion = _motion(vehicle.davis_b, cells, ends, arrays, i)
        speed_bound = constraint_at(work, k, SPEED_BOUND)
        _linearise_speed_bound(cells, ends.exit, speed_bound)
        lagrangian = _linearise_cell(vehicle, cost, work, k, motion, slopes)
        sums = _add_up(work, k)
        complementarity += cells.length * sums.complementarity
        infeasibility += cells.length * sums.infeasibility
        violation = maximum(violation, cells.is_real * sums.max_violation)

        pace, time_cost = motion.pace, load(arrays.time_cost, i)
        entry, mixed, exit_ = _hessian(
            cells, speed_bound.multiplier, sums, lagrangian, slopes, pace, time_cost
        )
        diagonal = entry + lanes.shift(previous_exit, exit_)
        # A slope that depends on the speed gives curvature only where it differs between cells.
        jump = lanes.shift(previous_mixed, lagrangian.d2_mixed) - lagrangian.d2_mixed
        diagonal += maximum(jump, 0) * slopes.entry
        previous_mixed = lagrangian.d2_mixed
        store(arrays.factor, i, mixed)
        store(arrays.inverse_pivot, i, diagonal * load(arrays.is_free, i))
        time_slope = cells.length * pace * pace  # −d(the cell's time)/d(its mean speed)
        both_cells = time_slope + lanes.shift(previous_time_slope, time_slope)
        store(arrays.time_gradient, i, -both_cells * slopes.entry)
        previous_exit, previous_time_slope = exit_, time_slope
    return KktResiduals(
        lanes.reduce_sum(complementarity),
        lanes.reduce_sum(infeasibility),
        lanes.reduce_max(violation),
    )


@cell_kernel
def _update_variables(work: Workspace, k: int, lengths: StepLengths, is_real: Lanes) -> None:
    primal, dual, kept = lengths.primal * is_real, lengths.dual * is_real, lengths.min_fraction
    state = state_at(work.states, k)
    state.energy += primal * state.energy_step
    for j in range(work.count):
        g = constraint_at(work, k, j)
        slack = g.slack + primal * g.slack_step
        least = maximum(kept * g.multiplier, CROSSING_WEIGHT * minimum(-slack, MAX_CROSSING))
        g.slack = maximum(slack, kept * g.slack)
        g.multiplier = maximum(g.multiplier + dual * g.multiplier_step, least)


@cell_kernel
def _motion(davis_b: float, cells: CellData, ends: _Ends, arrays: MeshArrays, i: int) -> CellMotion:
    speed = (load(arrays.speed, i) + load(arrays.speed, i + 1)) / 2
    drag = davis_b * speed + cells.davis_c * (ends.entry + ends.exit) / 2
    resistance = cells.constant_resistance + drag
    force = cells.acceleration_slope * (ends.exit - ends.entry) + resistance
    return CellMotion(speed, load(arrays.pace, i), resistance, force)


@cell_kernel
def _linearise_speed_bound(cells: CellData, v_squared: Lanes, g: ConstraintState) -> None:
    """One constraint, x·(1 − x) ≥ 0, holds both bounds on the scaled squared speed x."""
    x = cells.inverse_range * (v_squared - cells.lower_bound)
    margin = where(cells.inverse_range > 0, x * (1 - x), 1)
    # At low speed the slack is reset to its exact value. Otherwise the speed could fall to 0.
    slack = where(x * (0.25 - x) > 0, margin, g.slack)
    g.slack, g.inverse_slack, g.residual = slack, 1 / slack, slack - margin
    g.d_entry, g.d_exit = 0, cells.inverse_range * (2 * x - 1)


@cell_kernel
def _linearise_cell(
    vehicle: Vehicle, cost: CostModel, work: Workspace, k: int, motion: CellMotion, slopes: _Ends
) -> _Lagrangian:
    """Linearise the constraints on force and on energy.

    The energy follows the Σ-weighted mean of its constraints' gradients, which eliminates it.
    """
    cells, state, davis_b = cells_at(work.cells, k), state_at(work.states, k), vehicle.davis_b
    traction, braking, electric = force_constraints(vehicle, cells, motion)
    zero = pivot = d_entry = d_exit = broadcast(0)
    total = _Lagrangian(zero, zero, zero)
    for j, limit in ((TRACTION_LIMIT, traction), (BRAKE_LIMIT, braking)):
        total = _linearise(limit, zero, davis_b, cells, slopes, constraint_at(work, k, j), total)
    local, energy = _cost_at(cost, motion, electric, k), state.energy
    for j in range(FIRST_ENERGY, work.count):
        g, function = constraint_at(work, k, j), _energy_constraint(cost, local, j - FIRST_ENERGY)
        total = _linearise(function, energy, davis_b, cells, slopes, g, total)
        sigma = g.multiplier * g.inverse_slack
        pivot += sigma
        d_entry += sigma * g.d_entry
        d_exit += sigma * g.d_exit
    inverse_pivot = state.energy_inverse_pivot = 1 / pivot
    state.energy_d_entry, state.energy_d_exit = d_entry * inverse_pivot, d_exit * inverse_pivot
    return total


@cell_kernel
def _linearise(
    function: Constraint,
    energy: Lanes,
    davis_b: float,
    cells: CellData,
    slopes: _Ends,
    g: ConstraintState,
    total: _Lagrangian,
) -> _Lagrangian:
    """The chain rule, from mean force and mean speed to the squared speeds at entry and exit."""
    drag, inertia = cells.davis_c / 2, cells.acceleration_slope
    d_speed = function.d_speed + function.d_force * davis_b
    g.residual, g.inverse_slack = function.value - energy + g.slack, 1 / g.slack
    g.d_entry = function.d_force * (drag - inertia) + d_speed * slopes.entry
    g.d_exit = function.d_force * (drag + inertia) + d_speed * slopes.exit
    return _Lagrangian(
        total.d_speed + g.multiplier * d_speed,
        total.d2_speed + g.multiplier * function.d2_speed,
        total.d2_mixed + g.multiplier * function.d2_mixed,
    )


@cell_kernel
def _add_up(work: Workspace, k: int) -> _Sums:
    """Eliminate the energy from each constraint, and sum the constraints' terms.

    This also stores the Lagrangian's gradient, with the multipliers that a step at constant speeds
    would give.
    """
    state = state_at(work.states, k)
    energy_d_entry, energy_d_exit = state.energy_d_entry, state.energy_d_exit
    complementarity = infeasibility = entry = mixed = exit_ = broadcast(0)
    affine, violation = (energy_d_entry, energy_d_exit, broadcast(-1)), broadcast(-math.inf)
    centring = zero = broadcast(0), broadcast(0), broadcast(0)
    for j in range(work.count):
        g = constraint_at(work, k, j)
        if j >= FIRST_ENERGY:
            g.d_entry -= energy_d_entry
            g.d_exit -= energy_d_exit
        sigma = g.multiplier * g.inverse_slack
        affine = add_gradient(affine, g, j, sigma * g.residual)
        centring = add_gradient(centring, g, j, g.inverse_slack)
        complementarity += g.multiplier * g.slack
        infeasibility += g.multiplier * abs(g.residual)
        violation = maximum(violation, g.residual - g.slack)
        entry += sigma * g.d_entry * g.d_entry
        mixed += sigma * g.d_entry * g.d_exit
        exit_ += sigma * g.d_exit * g.d_exit
    store_gradient(state, AFFINE, affine)
    store_gradient(state, CENTRING, centring)
    store_gradient(state, CORRECTOR, zero)
    state.corrector_weight = 0
    return _Sums(complementarity, infeasibility, violation, entry, mixed, exit_)


@cell_kernel
def add_gradient(total: Gradient, g: ConstraintState, j: int, weight: Lanes) -> Gradient:
    """`total` plus `weight` times the gradient of `g`, which is constraint `j`."""
    return (
        total[0] + weight * g.d_entry,
        total[1] + weight * g.d_exit,
        total[2] + weight if j >= FIRST_ENERGY else total[2],
    )


@cell_kernel
def store_gradient(state: CellState, term: int, gradient: Gradient) -> None:
    state.entry_gradient[term], state.exit_gradient[term], state.energy_gradient[term] = gradient


@cell_kernel
def _hessian(
    cells: CellData,
    bound_multiplier: Lanes,
    sums: _Sums,
    lagrangian: _Lagrangian,
    slopes: _Ends,
    pace: Lanes,
    time_cost: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The cell's 2×2 block of the reduced matrix: entry–entry, entry–exit and exit–exit.

    Terms of negative curvature are dropped, which keeps the matrix positive semidefinite.
    """
    entry, mixed, scale = sums.entry, sums.mixed, cells.inverse_range
    exit_ = sums.exit + 2 * bound_multiplier * scale * scale
    # Curvature in the mean speed, and that of the square root that gives a node's speed.
    time_slope = time_cost * pace * pace
    d2_root = 8 * maximum(time_slope - lagrangian.d_speed, 0)
    d2_speed = maximum(2 * time_slope * pace + lagrangian.d2_speed, 0)
    return (
        cells.length * (entry + slopes.entry * slopes.entry * (d2_speed + d2_root * slopes.entry)),
        cells.length * (mixed + d2_speed * slopes.entry * slopes.exit),
        cells.length * (exit_ + slopes.exit * slopes.exit * (d2_speed + d2_root * slopes.exit)),
    )
