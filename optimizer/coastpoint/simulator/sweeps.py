"""The fastest and the slowest way over a given mesh."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices, cell_kernel, direct_kernel, inner_kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.motion import Cell, cell_of, entry_square, exit_square
from coastpoint.simulator.vehicle import FULL_BRAKE, FULL_TRACTION, Control, Vehicle, applied_force

# Where the train cannot go on, a sweep carries on at this square of speed.
CRAWL = 1e-6
NOWHERE = -1


class Sweep(NamedTuple):
    """Squares of speed under the rule: full traction, unless braking is due."""

    squares: Floats
    braking_curve: Floats  # At each node, the highest from which all limits ahead can be kept.
    stall: int  # The first cell in which full traction comes to a halt, or NOWHERE.
    runaway: int  # The last cell that is too fast for the brakes even from rest, or NOWHERE.


class _Held(NamedTuple):
    """The most force at a limit. Most cells run at one, and need only see that it can be held."""

    square: float
    supply: float
    speed: float
    force: float


_NOT_HELD = _Held(0.0, 0.0, 0.0, 0.0)


def fastest_sweep(vehicle: Vehicle, mesh: Mesh) -> Sweep:
    squares, curve = np.empty(len(mesh.nodes)), np.empty(len(mesh.nodes))
    return Sweep(squares, curve, *fill_sweep(vehicle, mesh, curve, squares))


@direct_kernel
def fill_sweep(vehicle: Vehicle, mesh: Mesh, curve: Floats, squares: Floats) -> tuple[int, int]:
    runaway = _brake_backwards(vehicle, mesh, curve)
    return _pull_forwards(vehicle, mesh, curve, squares), runaway


@inner_kernel
def _brake_backwards(vehicle: Vehicle, mesh: Mesh, curve: Floats) -> int:
    runaway, held = NOWHERE, _NOT_HELD
    square = curve[-1] = mesh.ceiling[-1]
    for i in range(len(mesh.length) - 1, -1, -1):
        cell = cell_of(mesh, i)
        if square == mesh.ceiling[i] > CRAWL:
            held = _held_at(vehicle, cell, FULL_BRAKE, square, held)
            if _surplus(vehicle, cell, held) < 0:
                curve[i] = square
                continue
        square = entry_square(vehicle, cell, FULL_BRAKE, square, mesh.ceiling[i])
        if square < CRAWL:
            if square < 0:
                runaway = max(runaway, i)
            square = min(CRAWL, mesh.ceiling[i])
        curve[i] = square
    return runaway


@inner_kernel
def _pull_forwards(vehicle: Vehicle, mesh: Mesh, curve: Floats, squares: Floats) -> int:
    stall, held = NOWHERE, _NOT_HELD
    square = squares[0] = mesh.ceiling[0]
    for i in range(len(mesh.length)):
        cell = cell_of(mesh, i)
        if square == curve[i] == curve[i + 1] > CRAWL:
            held = _held_at(vehicle, cell, FULL_TRACTION, square, held)
            if _surplus(vehicle, cell, held) > 0:
                squares[i + 1] = square
                continue
        square = exit_square(vehicle, cell, FULL_TRACTION, square, curve[i + 1])
        if square < min(CRAWL, curve[i + 1]):
            if stall == NOWHERE:
                stall = i
            square = min(CRAWL, curve[i + 1])
        if squares[i] > curve[i]:
            # Only after a start above the braking curve.
            braked = exit_square(vehicle, cell, FULL_BRAKE, squares[i], math.inf)
            square = max(square, braked if braked > CRAWL else 0.0)
        squares[i + 1] = square
    return stall


@cell_kernel
def _held_at(vehicle: Vehicle, cell: Cell, control: Control, square: float, known: _Held) -> _Held:
    if square == known.square and cell.supply == known.supply:
        return known
    speed = math.sqrt(square)
    return _Held(square, cell.supply, speed, applied_force(vehicle, control, cell.supply, speed)[0])


@cell_kernel
def _surplus(vehicle: Vehicle, cell: Cell, held: _Held) -> float:
    drag = vehicle.linear_drag * held.speed + cell.air_drag * held.square
    return held.force - cell.steady_force - drag


def slowest_squares(
    vehicle: Vehicle, mesh: Mesh, fastest: Floats, floor: Floats | None = None
) -> Floats:
    """The least squares of speed that the end speeds, a `floor`, brakes and climbs allow."""
    slowest = np.zeros(len(fastest)) if floor is None else floor.copy()
    _fill_slowest(vehicle, mesh, fastest, slowest)
    return slowest


@direct_kernel
def _fill_slowest(vehicle: Vehicle, mesh: Mesh, fastest: Floats, slowest: Floats) -> None:
    brake_at_rest = -applied_force(vehicle, FULL_BRAKE, 0.0, 0.0)[0]
    traction_at_rest = vehicle.traction.pieces[0, 1]
    slowest[0] = fastest[0]
    for i in range(len(mesh.length)):
        if slowest[i] > 0 or -mesh.steady_force[i] > brake_at_rest:
            braked = exit_square(vehicle, cell_of(mesh, i), FULL_BRAKE, slowest[i], fastest[i + 1])
            slowest[i + 1] = max(braked, slowest[i + 1])
    slowest[-1] = fastest[-1]
    for i in range(len(mesh.length) - 1, -1, -1):
        if slowest[i + 1] > 0 or mesh.steady_force[i] > traction_at_rest or mesh.supply[i] == 0:
            cell = cell_of(mesh, i)
            pulled = entry_square(vehicle, cell, FULL_TRACTION, slowest[i + 1], fastest[i])
            slowest[i] = max(slowest[i], pulled)


@direct_kernel
def running_time(mesh: Mesh, squares: Floats) -> float:
    time = 0.0
    for i in range(len(mesh.length)):
        time += 2 * mesh.length[i] / (math.sqrt(squares[i]) + math.sqrt(squares[i + 1]))
    return time


def times_at(mesh: Mesh, squares: Floats, nodes: Indices) -> Floats:
    """The time in motion up to some nodes."""
    speeds = np.sqrt(squares)
    return np.append(0.0, np.cumsum(2 * mesh.length / (speeds[:-1] + speeds[1:])))[nodes]
