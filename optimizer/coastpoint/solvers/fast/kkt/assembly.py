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
    cell_steps,
    constraint_step,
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
    CellState,
    ConstraintState,
    Workspace,
    constraint_at,
    state_at,
    step_at,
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

# What a block's energy constraints have in common; and from that, each constraint.
_cost_at = by_first_type({EfficiencyCost: linear_cost_at, TabulatedCost: tabulated_cost_at})
_energy_constraint = by_first_type(
    {EfficiencyCost: linear_constraint, TabulatedCost: tabulated_constraint}
)


class Move(NamedTuple):
    """A move along a Newton step, by its primal and its dual step length."""

    primal: float
    dual: float
    min_fraction: float  # A cell's slacks and multipliers keep at least this share of their values.
    target: BarrierTarget  # That of the step.
    is_kept: bool  # Whether `keep_step` has stored the cells' part of the step.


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

    Both are done in one pass, because on a long route each pass has to wait for the memory.
    """
    arrays, affine_exit, centring_exit = work.arrays, broadcast(0), broadcast(0)
    complementarity = infeasibility = previous_exit = previous_time_slope = broadcast(0)
    previous_mixed = broadcast(0)
    violation = broadcast(-math.inf)
    for k in range(len(work.cells)):
        i, cells = k * LANES, cells_at(work.cells, k)
        state, constraints = state_at(work.states, k), work.constraints[k]
        if move.primal:
            _move_cells(arrays, i, state, constraints, work.steps[k], move, cells.is_real)
        ends = _Ends(load(arrays, SPEED_SQUARED, i), load(arrays, SPEED_SQUARED, i + 1))
        slopes = _Ends(load(arrays, SPEED_SLOPE, i), load(arrays, SPEED_SLOPE, i + 1))
        motion = _motion(vehicle.davis_b, cells, ends, arrays, i)
        speed_bound = constraint_at(constraints, SPEED_BOUND)
        _linearise_speed_bound(cells, ends.exit, speed_bound)
        lagrangian = _linearise_cell(
            vehicle, cost, k, cells, state, constraints, motion, slopes, move.is_kept
        )
        sums, affine, centring = _add_up(state, constraints)
        affine_exit = store_gradient(arrays, GRADIENT + AFFINE, i, affine, affine_exit)
        centring_exit = store_gradient(arrays, GRADIENT + CENTRING, i, centring, centring_exit)
        complementarity += cells.length * sums.complementarity
        infeasibility += cells.length * sums.infeasibility
        violation = maximum(violation, cells.is_real * sums.max_violation)

        pace, time_cost = motion.pace, load(arrays, TIME_COST, i)
        entry, mixed, exit_ = _hessian(
            cells, speed_bound.multiplier, sums, lagrangian, slopes, pace, time_cost
        )
        diagonal = entry + lanes.shift(previous_exit, exit_)
        # A slope that depends on the speed gives curvature only where it differs between cells.
        jump = lanes.shift(previous_mixed, lagrangian.d2_mixed) - lagrangian.d2_mixed
        diagonal += maximum(jump, 0) * slopes.entry
        previous_mixed = lagrangian.d2_mixed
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
def _move_cells(
    arrays: Floats,
    i: int,
    state: CellState,
    constraints: Floats,
    steps: Floats,
    move: Move,
    is_real: Lanes,
) -> None:
    primal, dual, target = move.primal * is_real, move.dual * is_real, move.target
    affine, step, energy = cell_steps(arrays, i, state, target)
    corrector = target.corrector * state.corrector_weight
    state.energy += primal * (state.energy_step if move.is_kept else energy)
    for j in range(len(constraints)):
        g = constraint_at(constraints, j)
        if move.is_kept:
            slack, multiplier = step_at(steps, j).slack, step_at(steps, j).multiplier
        else:
            slack, multiplier = constraint_step(g, j, affine, step, target.barrier, corrector)
        slack = g.slack + primal * slack
        least = CROSSING_WEIGHT * minimum(-slack, MAX_CROSSING)
        least = maximum(least, move.min_fraction * g.multiplier)
        g.slack = maximum(slack, move.min_fraction * g.slack)
        g.multiplier = maximum(g.multiplier + dual * multiplier, least)


@cell_kernel
def _motion(davis_b: float, cells: CellData, ends: _Ends, arrays: Floats, i: int) -> CellMotion:
    speed = (load(arrays, SPEED, i) + load(arrays, SPEED, i + 1)) / 2
    drag = davis_b * speed + cells.davis_c * (ends.entry + ends.exit) / 2
    resistance = cells.constant_resistance + drag
    force = cells.acceleration_slope * (ends.exit - ends.entry) + resistance
    return CellMotion(speed, load(arrays, PACE, i), resistance, force)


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
    vehicle: Vehicle,
    cost: CostModel,
    k: int,
    cells: CellData,
    state: CellState,
    constraints: Floats,
    motion: CellMotion,
    slopes: _Ends,
    is_safeguarded: bool,
) -> _Lagrangian:
    """Linearise the constraints on force and on energy.

    The energy follows the Σ-weighted mean of its constraints' gradients, which eliminates it.
    """
    davis_b = vehicle.davis_b
    traction, braking, electric = force_constraints(vehicle, cells, motion, is_safeguarded)
    zero = pivot = d_entry = d_exit = broadcast(0)
    total = _Lagrangian(zero, zero, zero)
    for j, limit in ((TRACTION_LIMIT, traction), (BRAKE_LIMIT, braking)):
        g = constraint_at(constraints, j)
        total = _linearise(limit, zero, davis_b, cells, slopes, g, total)
    local, energy = _cost_at(cost, motion, electric, k), state.energy
    for j in range(FIRST_ENERGY, len(constraints)):
        g = constraint_at(constraints, j)
        function = _energy_constraint(cost, local, j - FIRST_ENERGY)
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
def _add_up(state: CellState, constraints: Floats) -> tuple[_Sums, Gradient, Gradient]:
    """Eliminate the energy from each constraint, and sum the constraints' terms.

    Also returns the affine and the centring term of the Lagrangian's gradient, with the multipliers
    that a step at constant speeds would give.
    """
    energy_d_entry, energy_d_exit = state.energy_d_entry, state.energy_d_exit
    complementarity = infeasibility = entry = mixed = exit_ = broadcast(0)
    affine, violation = (energy_d_entry, energy_d_exit, broadcast(-1)), broadcast(-math.inf)
    centring = broadcast(0), broadcast(0), broadcast(0)
    for j in range(len(constraints)):
        g = constraint_at(constraints, j)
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
    state.energy_gradient[AFFINE], state.energy_gradient[CENTRING] = affine[2], centring[2]
    state.energy_gradient[CORRECTOR] = state.corrector_weight = broadcast(0)
    return _Sums(complementarity, infeasibility, violation, entry, mixed, exit_), affine, centring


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
