"""One deadline for the whole run: the tridiagonal system gets a border of one column."""

from typing import NamedTuple

from coastpoint.compiled import Floats, inner_kernel
from coastpoint.solvers.fast.model import Model, Motion, Rows
from coastpoint.solvers.fast.newton import LEAST_PIVOT, PRICE, SLACK, Point, System


class Deadline(NamedTuple):
    """There is one time row."""

    seconds: float
    weight: float  # Of a time row in the barrier (m).


@inner_kernel
def update(clock: Deadline, model: Model, point: Point, motion: Motion, rows: Rows) -> None:
    time = 0.0
    for i in range(len(point.energy)):
        time += model.mesh.length[i] * motion.pace[i]
        rows.time_price[i] = point.time[PRICE, 0] + model.standing_cost
    rows.time_value[0] = time - clock.seconds


@inner_kernel
def decompose(clock: Deadline, model: Model, point: Point, motion: Motion, system: System) -> None:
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
def solve(
    clock: Deadline, model: Model, point: Point, rows: Rows, system: System, step: Point
) -> None:
    """Descend at the present price of time, then change the price as the deadline needs."""
    slack, price, lateness = point.time[SLACK, 0], point.time[PRICE, 0], rows.time_value[0]
    carried, total_price = 0.0, price + model.standing_cost
    for i in range(1, len(step.squares) - 1):
        descent = step.squares[i] - total_price * system.time_gradient[i]
        carried = step.squares[i] = descent - system.factor[i - 1] * carried
    _substitute_back(system, step.squares)

    delay = response = 0.0
    for i in range(len(step.squares)):
        delay += system.time_gradient[i] * step.squares[i]
        response += system.time_gradient[i] * system.time_response[i]
    rise = (step.time[PRICE, 0] + price * (lateness + delay)) / (slack + price * response)
    step.time[SLACK, 0] = -(lateness + slack) - (delay - rise * response)
    step.time[PRICE, 0] = rise
    for i in range(len(step.squares)):
        step.squares[i] -= rise * system.time_response[i]
