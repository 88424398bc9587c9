"""The flat-out run, on a mesh that follows it closely."""

import math

import numpy as np

from coastpoint.compiled import Floats, Indices, inner_kernel, kernel
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.motion import (
    Cell,
    acceleration_at,
    cell_of,
    entry_square,
    exit_square,
)
from coastpoint.simulator.nodes import MIN_CELL, merge, subdivide
from coastpoint.simulator.route import Route
from coastpoint.simulator.sweeps import CRAWL, Sweep, fastest_sweep
from coastpoint.simulator.vehicle import FULL_BRAKE, FULL_TRACTION, Control, Vehicle, hidden_force

# The error allowed in a cell's time, as a share of it.
TIME_ERROR = 1e-4
# The work (J/kg) that may cancel out in one cell, and the same for each metre of a short route.
HIDDEN_WORK, HIDDEN_WORK_PER_METRE = 0.05, 2e-6
# A halt counts only in a cell this short (m): a long one may overshoot a low, steady speed.
HALT_RESOLUTION = 0.5
MAX_PARTS = 16
MAX_REFINEMENTS = 6
SWITCH_ROUNDS = 2


def flat_out(route: Route, nodes: Floats) -> tuple[Mesh, Sweep]:
    """The flat-out run on `nodes`, refined where forces vary and cut where the regime switches."""
    vehicle = route.vehicle
    mesh = mesh_of(vehicle, route.course, nodes)
    run = fastest_sweep(vehicle, mesh)
    for finer_nodes, rounds in ((_refined, MAX_REFINEMENTS), (_cut_at_switches, SWITCH_ROUNDS)):
        for _ in range(rounds):
            nodes = finer_nodes(vehicle, mesh, run)
            if len(nodes) == len(mesh.nodes):
                break
            mesh = mesh_of(vehicle, route.course, nodes)
            run = fastest_sweep(vehicle, mesh)
    return mesh, run


def _refined(vehicle: Vehicle, mesh: Mesh, run: Sweep) -> Floats:
    parts = np.ones(len(mesh.length), np.intp)
    _count_parts(vehicle, mesh, run, parts)
    return subdivide(mesh.nodes, parts)


def _cut_at_switches(vehicle: Vehicle, mesh: Mesh, run: Sweep) -> Floats:
    points = np.empty(2 * len(mesh.length))
    return merge(mesh.nodes, points[: _find_switches(vehicle, mesh, run, points)], MIN_CELL)


@kernel
def _count_parts(vehicle: Vehicle, mesh: Mesh, run: Sweep, parts: Indices) -> None:
    squares, curve = run.squares, run.braking_curve
    hidden_work = min(HIDDEN_WORK, HIDDEN_WORK_PER_METRE * mesh.nodes[-1])
    for i in range(len(parts)):
        cell, entry, leaving = cell_of(mesh, i), squares[i], squares[i + 1]
        first, last, spread = math.sqrt(entry), math.sqrt(leaving), mesh.spread[i]
        needed = 1.0
        if i in (run.stall, run.runaway):
            needed = cell.length / HALT_RESOLUTION
        elif entry == leaving > CRAWL and spread > 0:
            force = cell.steady_force + first * (vehicle.linear_drag + first * cell.air_drag)
            needed = math.sqrt(
                hidden_force(vehicle, cell.supply, first, force, spread) * cell.length / hidden_work
            )
        elif entry != leaving and max(entry, leaving) > CRAWL:
            change = 0.0
            if leaving > entry or leaving < curve[i + 1]:
                change = _change_under(vehicle, cell, FULL_TRACTION, first, last)
            if leaving >= curve[i + 1] and leaving < max(entry, mesh.ceiling[i + 1]):
                change = max(change, _change_under(vehicle, cell, FULL_BRAKE, first, last))
            # Holding a varying acceleration constant errs by Δa·Δs / (12·v²) of the cell's time.
            error = (change + spread) * cell.length / (3 * (first + last) * (first + last))
            needed = math.sqrt(error / TIME_ERROR)
        parts[i] = math.ceil(min(needed, MAX_PARTS))


@inner_kernel
def _change_under(
    vehicle: Vehicle, cell: Cell, control: Control, first: float, last: float
) -> float:
    """How much the acceleration differs between two speeds."""
    before = acceleration_at(vehicle, cell, control, first)
    return abs(acceleration_at(vehicle, cell, control, last) - before)


@kernel
def _find_switches(vehicle: Vehicle, mesh: Mesh, run: Sweep, points: Floats) -> int:
    """Fill `points` with where, inside cells, traction, the limit and braking take over."""
    squares, curve = run.squares, run.braking_curve
    count = 0
    for i in range(len(mesh.length)):
        cap, entry, leaving = mesh.limit[i] * mesh.limit[i], squares[i], squares[i + 1]
        pulling_throughout, holding = leaving < curve[i + 1], entry == leaving == cap
        braking_throughout = curve[i] <= entry < mesh.ceiling[i]
        cell, first, last = cell_of(mesh, i), 0.0, 0.0
        if entry > cap >= leaving:
            # The end of braking down from a start above the limit.
            first = (entry - cap) / (entry - exit_square(vehicle, cell, FULL_BRAKE, entry, entry))
        elif not (pulling_throughout or holding or braking_throughout or entry > cap):
            first, last = _crossings(vehicle, cell, entry, leaving, cap)
        for share in (first, last):
            if 0 < share < 1:
                points[count] = mesh.nodes[i] + share * cell.length
                count += 1
    return count


@inner_kernel
def _crossings(
    vehicle: Vehicle, cell: Cell, entry: float, leaving: float, cap: float
) -> tuple[float, float]:
    """The shares of a cell's length at which traction ends and braking begins."""
    braked = entry_square(vehicle, cell, FULL_BRAKE, leaving, math.inf)
    gain = exit_square(vehicle, cell, FULL_TRACTION, entry, math.inf) - entry
    loss = braked - leaving
    meeting = (braked - entry) / (gain + loss)
    reaches_cap = (cap - entry) / gain if gain > 0 else math.inf
    leaves_cap = (braked - cap) / loss if loss > 0 else math.inf
    return (
        (reaches_cap, leaves_cap) if reaches_cap < min(meeting, leaves_cap) else (meeting, meeting)
    )
