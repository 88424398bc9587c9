"""The flat-out run, on a mesh that follows it closely."""

import math

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, inner_kernel, kernel
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.motion import (
    Cell,
    acceleration_at,
    cell_of,
    entry_square,
    exit_square,
)
from coastpoint.simulator.nodes import MIN_CELL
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
MAX_ROUNDS = 8
# After the first round, a cell is split only if it needs more than this many parts.
RELUCTANCE = 1.3


def flat_out(route: Route, nodes: Floats) -> tuple[Mesh, Sweep]:
    """The flat-out run on `nodes`, refined where forces vary and cut where the regime switches.

    Splitting cells moves the switches a little, so the last round only cuts.
    """
    vehicle, settled = route.vehicle, False
    for attempt in range(MAX_ROUNDS):
        mesh = mesh_of(vehicle, route.course, nodes)
        run = fastest_sweep(vehicle, mesh)
        if settled:
            break
        finer = np.empty(len(nodes) * (MAX_PARTS + 2))
        count, split = _fill_finer(vehicle, mesh, run, RELUCTANCE if attempt else 1.0, finer)
        if count == len(nodes):
            break
        nodes, settled = finer[:count].copy(), attempt > 0 and not split
    return mesh, run


@kernel
def _fill_finer(
    vehicle: Vehicle, mesh: Mesh, run: Sweep, reluctance: float, finer: Floats
) -> tuple[int, bool]:
    """Returns the number of nodes, and whether any cell had to be split evenly."""
    count, split = 1, False
    finer[0] = mesh.nodes[0]
    for i in range(len(mesh.length)):
        start, length = mesh.nodes[i], mesh.length[i]
        needed, parts = _parts_needed(vehicle, mesh, run, i), 1
        if needed > reluctance:
            parts = max(min(math.ceil(min(needed, MAX_PARTS)), int(length / MIN_CELL)), 1)
        switches = _switches(vehicle, mesh, run, i)
        split |= parts > 1
        for part in range(1, parts + 1):
            end = start + length * part / parts if part < parts else mesh.nodes[i + 1]
            for share in switches:
                if finer[count - 1] + MIN_CELL <= start + share * length <= end - MIN_CELL:
                    finer[count] = start + share * length
                    count += 1
            finer[count] = end
            count += 1
    return count, split


@cell_kernel
def _parts_needed(vehicle: Vehicle, mesh: Mesh, run: Sweep, i: int) -> float:
    entry, leaving, spread = run.squares[i], run.squares[i + 1], mesh.spread[i]
    cell, curve = cell_of(mesh, i), run.braking_curve[i + 1]
    if i in (run.stall, run.runaway):
        return cell.length / HALT_RESOLUTION
    if max(entry, leaving) <= CRAWL or (entry == leaving and spread == 0):
        return 1.0
    first, last = math.sqrt(entry), math.sqrt(leaving)
    if entry == leaving:
        force = cell.steady_force + first * (vehicle.linear_drag + first * cell.air_drag)
        hidden = hidden_force(vehicle, cell.supply, first, force, spread) * cell.length
        return math.sqrt(hidden / min(HIDDEN_WORK, HIDDEN_WORK_PER_METRE * mesh.nodes[-1]))
    change = 0.0
    if leaving > entry or leaving < curve:
        change = _change_under(vehicle, cell, FULL_TRACTION, first, last)
    if leaving >= curve and leaving < max(entry, mesh.ceiling[i + 1]):
        change = max(change, _change_under(vehicle, cell, FULL_BRAKE, first, last))
    # Holding a varying acceleration constant errs by Δa·Δs / (12·v²) of the cell's time.
    error = (change + spread) * cell.length / (3 * (first + last) * (first + last))
    return math.sqrt(error / TIME_ERROR)


@inner_kernel
def _change_under(
    vehicle: Vehicle, cell: Cell, control: Control, first: float, last: float
) -> float:
    """How much the acceleration differs between two speeds."""
    before = acceleration_at(vehicle, cell, control, first)
    return abs(acceleration_at(vehicle, cell, control, last) - before)


@cell_kernel
def _switches(vehicle: Vehicle, mesh: Mesh, run: Sweep, i: int) -> tuple[float, float]:
    """The shares of a cell's length at which traction, the limit or braking take over, or 0."""
    cap, entry, leaving = mesh.limit[i] * mesh.limit[i], run.squares[i], run.squares[i + 1]
    pulling_throughout, holding = leaving < run.braking_curve[i + 1], entry == leaving == cap
    braking_throughout = run.braking_curve[i] <= entry < mesh.ceiling[i]
    if entry > cap >= leaving:
        # The end of braking down from a start above the limit.
        braked = exit_square(vehicle, cell_of(mesh, i), FULL_BRAKE, entry, entry)
        return (entry - cap) / (entry - braked), 0.0
    if pulling_throughout or holding or braking_throughout or entry > cap:
        return 0.0, 0.0
    return _crossings(vehicle, cell_of(mesh, i), entry, leaving, cap)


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
