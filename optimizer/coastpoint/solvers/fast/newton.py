"""Newton's step for the optimality conditions, in time linear in the number of cells.

Slacks, multipliers and the energy are eliminated cell by cell. That leaves a tridiagonal system
in the squares of speed, bordered by one column for the time.
"""

from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel
from coastpoint.solvers.fast.model import FIRST_ENERGY_ROW, ROWS, TOP_SPEED, Model, Motion, Rows

# A pivot that cancellation has taken below this share of its diagonal is lifted to it.
LEAST_PIVOT = 1e-14
# The deadline's weight in the barrier, as a share of the route's length.
TIME_WEIGHT = 0.1
# The entries of `Point.time`.
SLACK, PRICE = 0, 1


class Point(NamedTuple):
    """An iterate, or a step from one. Multipliers are per metre."""

    squares: Floats
    energy: Floats
    slack: Floats
    multiplier: Floats
    time: Floats  # The time to spare, and the price of a second.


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
def factorise(model: Model, point: Point, motion: Motion, rows: Rows, system: System) -> None:
    for row in range(ROWS):
        for i in range(len(point.energy)):
            system.inverse_slack[row, i] = 1 / point.slack[row, i]
    _eliminate_energy(point, rows, system)
    _assemble(model, point, motion, rows, system)
    _decompose(model, system)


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
def _assemble(model: Model, point: Point, motion: Motion, rows: Rows, system: System) -> None:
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
    price = point.time[PRICE] + model.standing_cost
    for i in range(cells):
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
def _decompose(model: Model, system: System) -> None:
    """L·D·Lᵀ in place, and the time response. An inverse pivot of 0 keeps a pinned node still."""
    inverse = carried = 0.0
    for i in range(len(system.factor)):
        diagonal, coupling = system.inverse_pivot[i + 1], system.factor[i]
        factor = system.factor[i] = coupling * inverse
        pivot = diagonal - coupling * factor
        if pivot < LEAST_PIVOT * diagonal:
            pivot = LEAST_PIVOT * diagonal
        inverse = system.inverse_pivot[i + 1] = 0.0 if model.pinned[i + 1] else 1 / pivot
        carried = system.time_response[i + 1] = system.time_gradient[i + 1] - factor * carried
    _substitute_back(system, system.time_response)


@inner_kernel
def _substitute_back(system: System, vector: Floats) -> None:
    carried = vector[len(vector) - 1] = 0.0
    for i in range(len(vector) - 2, -1, -1):
        carried = vector[i] = vector[i] * system.inverse_pivot[i] - system.factor[i] * carried


@inner_kernel
def solve_step(
    model: Model,
    point: Point,
    rows: Rows,
    system: System,
    lateness: float,
    barrier: float,
    correction: float,
    step: Point,
) -> None:
    """Newton's step towards every product of slack and multiplier being `barrier`.

    `correction` is the share to allow for of the second-order term of the `step` passed in.
    """
    _estimate_multipliers(point, rows, system, barrier, correction, step)
    _descend(model, point, rows, system, step)
    wanted = barrier * TIME_WEIGHT * model.mesh.nodes[-1]
    _keep_time(
        point, system, lateness, wanted - correction * step.time[SLACK] * step.time[PRICE], step
    )
    _recover_rows(point, rows, system, step)


@inner_kernel
def _estimate_multipliers(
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
def _descend(model: Model, point: Point, rows: Rows, system: System, step: Point) -> None:
    """The change of the squares at the present price of time."""
    entry, leaving, length = system.scratch[0], system.scratch[1], model.mesh.length
    for i in range(len(length)):
        by_entry, by_exit = system.energy_by_entry[i], system.energy_by_exit[i]
        for row in range(ROWS):
            by_entry += step.multiplier[row, i] * rows.by_entry[row, i]
            by_exit += step.multiplier[row, i] * rows.by_exit[row, i]
        entry[i], leaving[i] = length[i] * by_entry, length[i] * by_exit
    price = point.time[PRICE] + model.standing_cost
    for i in range(len(length) - 1):
        step.squares[i + 1] = -leaving[i] - entry[i + 1] - price * system.time_gradient[i + 1]
    carried = 0.0
    for i in range(len(length) - 1):
        carried = step.squares[i + 1] = step.squares[i + 1] - system.factor[i] * carried
    _substitute_back(system, step.squares)


@inner_kernel
def _keep_time(point: Point, system: System, lateness: float, wanted: float, step: Point) -> None:
    """The border: change the price of time by as much as the deadline needs."""
    delay = response = 0.0
    for i in range(len(step.squares)):
        delay += system.time_gradient[i] * step.squares[i]
        response += system.time_gradient[i] * system.time_response[i]
    slack, price = point.time[SLACK], point.time[PRICE]
    rise = (wanted + price * (lateness + delay)) / (slack + price * response)
    step.time[SLACK] = -(lateness + slack) - (delay - rise * response)
    step.time[PRICE] = rise
    for i in range(len(step.squares)):
        step.squares[i] -= rise * system.time_response[i]


@inner_kernel
def _recover_rows(point: Point, rows: Rows, system: System, step: Point) -> None:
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
