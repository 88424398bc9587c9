"""Newton's step for the optimality conditions, in time linear in the number of cells.

Slacks, multipliers and the energy are eliminated cell by cell. That leaves a tridiagonal system
in the squares of speed, which a clock then solves together with the limits on time.
"""

from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel
from coastpoint.solvers.fast.model import FIRST_ENERGY_ROW, ROWS, TOP_SPEED, Model, Motion, Rows

# A pivot that cancellation has taken below this share of its diagonal is lifted to it.
LEAST_PIVOT = 1e-14
# The rows of `Point.time`.
SLACK, PRICE = 0, 1


class Point(NamedTuple):
    """An iterate, or a step from one. Multipliers are per metre."""

    squares: Floats
    energy: Floats
    slack: Floats
    multiplier: Floats
    time: Floats  # For each limit on time: the time to spare, and the price of a second.
    departures: Floats  # From a journey's points.


class System(NamedTuple):
    """The factorised Newton matrix, and room to solve with it."""

    inverse_slack: Floats
    energy_compliance: Floats
    energy_by_entry: Floats
    energy_by_exit: Floats
    inverse_pivot: Floats
    factor: Floats
    time_gradient: Floats
    time_response: Floats  # The matrix's inverse times the time gradient.
    scratch: Floats


@inner_kernel
def assemble(model: Model, point: Point, motion: Motion, rows: Rows, system: System) -> None:
    for row in range(ROWS):
        for i in range(len(point.energy)):
            system.inverse_slack[row, i] = 1 / point.slack[row, i]
    _eliminate_energy(point, rows, system)
    _fill_matrix(model, point, motion, rows, system)


@inner_kernel
def _eliminate_energy(point: Point, rows: Rows, system: System) -> None:
    """Centre the energy rows' gradients on their weighted mean, which the energy follows."""
    cells = len(point.energy)
    for i in range(cells):
        stiffness = by_entry = by_exit = 0.0
        for row in range(FIRST_ENERGY_ROW, ROWS):
            weight = point.multiplier[row, i] * system.inverse_slack[row, i]
            stiffness += weight
            by_entry += weight * rows.by_entry[row, i]
            by_exit += weight * rows.by_exit[row, i]
        compliance = system.energy_compliance[i] = 1 / stiffness
        system.energy_by_entry[i] = by_entry * compliance
        system.energy_by_exit[i] = by_exit * compliance
    for row in range(FIRST_ENERGY_ROW, ROWS):
        for i in range(cells):
            rows.by_entry[row, i] -= system.energy_by_entry[i]
            rows.by_exit[row, i] -= system.energy_by_exit[i]


@inner_kernel
def _fill_matrix(model: Model, point: Point, motion: Motion, rows: Rows, system: System) -> None:
    """Put the matrix's diagonal in `inverse_pivot` and its off-diagonal in `factor`."""
    entry, leaving, length = system.scratch[0], system.scratch[1], model.mesh.length
    cells = len(length)
    for i in range(cells):
        scale = model.inverse_top[i + 1]
        first, mixed, last = 0.0, 0.0, 2 * point.multiplier[TOP_SPEED, i] * scale * scale
        for row in range(ROWS):
            weight = point.multiplier[row, i] * system.inverse_slack[row, i]
            by_entry, by_exit = rows.by_entry[row, i], rows.by_exit[row, i]
            first += weight * by_entry * by_entry
            mixed += weight * by_entry * by_exit
            last += weight * by_exit * by_exit
        entry[i], system.factor[i], leaving[i] = first, mixed, last
    for i in range(cells if len(model.tables.power) else 0):
        stiffness = max(rows.force_bend[i], 0.0) * motion.inertia[i] * motion.inertia[i]
        entry[i], leaving[i] = entry[i] + stiffness, leaving[i] + stiffness
        system.factor[i] -= stiffness
    for i in range(cells):
        price = rows.time_price[i]
        # Curvature through the mean speed, kept only where it is convex.
        pace, first, last = motion.pace[i], motion.root_slope[i], motion.root_slope[i + 1]
        across = 8 * max(price * pace * pace - rows.speed_terms[0, i], 0.0)
        along = max(2 * price * pace * pace * pace + rows.speed_terms[1, i], 0.0)
        entry[i] = length[i] * (entry[i] + first * first * (along + across * first))
        leaving[i] = length[i] * (leaving[i] + last * last * (along + across * last))
        system.factor[i] = length[i] * (system.factor[i] + along * first * last)
    for i in range(cells - 1):
        system.inverse_pivot[i + 1] = leaving[i] + entry[i + 1]
        before, after = motion.pace[i], motion.pace[i + 1]
        time_by_speed = length[i] * before * before + length[i + 1] * after * after
        system.time_gradient[i + 1] = -time_by_speed * motion.root_slope[i + 1]


@inner_kernel
def estimate_multipliers(
    point: Point, rows: Rows, system: System, barrier: float, correction: float, step: Point
) -> None:
    """The multipliers and the change of energy that would follow if no speed changed."""
    cells = len(point.energy)
    for row in range(ROWS):
        for i in range(cells):
            wanted = barrier - correction * step.slack[row, i] * step.multiplier[row, i]
            wanted += point.multiplier[row, i] * (rows.value[row, i] + point.slack[row, i])
            step.multiplier[row, i] = wanted * system.inverse_slack[row, i]
    for i in range(cells):
        excess = -1.0
        for row in range(FIRST_ENERGY_ROW, ROWS):
            excess += step.multiplier[row, i]
        step.energy[i] = excess * system.energy_compliance[i]


@inner_kernel
def descend(model: Model, point: Point, rows: Rows, system: System, step: Point) -> None:
    """Put minus the gradient by the squares, without the cost of time, in `step.squares`."""
    entry, leaving, length = system.scratch[0], system.scratch[1], model.mesh.length
    for i in range(len(length)):
        by_entry, by_exit = system.energy_by_entry[i], system.energy_by_exit[i]
        for row in range(ROWS):
            by_entry += step.multiplier[row, i] * rows.by_entry[row, i]
            by_exit += step.multiplier[row, i] * rows.by_exit[row, i]
        entry[i], leaving[i] = length[i] * by_entry, length[i] * by_exit
    step.squares[len(length)] = 0.0
    for i in range(len(length) - 1):
        step.squares[i + 1] = -leaving[i] - entry[i + 1]


@inner_kernel
def recover_rows(point: Point, rows: Rows, system: System, step: Point) -> None:
    cells = len(point.energy)
    for row in range(ROWS):
        has_energy = 1.0 if row >= FIRST_ENERGY_ROW else 0.0
        for i in range(cells):
            change = rows.by_entry[row, i] * step.squares[i]
            change += rows.by_exit[row, i] * step.squares[i + 1] - has_energy * step.energy[i]
            multiplier = point.multiplier[row, i]
            step.slack[row, i] = -rows.value[row, i] - point.slack[row, i] - change
            step.multiplier[row, i] += multiplier * (change * system.inverse_slack[row, i] - 1)
    for i in range(cells):
        step.energy[i] += system.energy_by_entry[i] * step.squares[i]
        step.energy[i] += system.energy_by_exit[i] * step.squares[i + 1]
