"""The flat-out run, on a mesh that follows it closely."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import (
    Floats,
    Floats2D,
    Indices,
    cell_kernel,
    inner_kernel,
    long_direct_kernel,
    spliced_kernel,
)
from coastpoint.simulator.mesh import Mesh, cell_rows, fill_mesh
from coastpoint.simulator.motion import (
    Cell,
    acceleration_at,
    cell_of,
    entry_speed_squared,
    exit_speed_squared,
)
from coastpoint.simulator.nodes import MIN_CELL, part_count, part_end
from coastpoint.simulator.route import Route, TrackProfile
from coastpoint.simulator.sweeps import STALLED, Sweep, fill_sweep, running_time
from coastpoint.simulator.vehicle import (
    FULL_BRAKE,
    FULL_TRACTION,
    Control,
    Vehicle,
    averaging_error,
)

# The error allowed in a cell's time, as a share of it.
TIME_ERROR = 1e-4
# The error in work (J/kg) allowed in one cell, and for each metre of a short route.
WORK_ERROR, WORK_ERROR_PER_METRE = 0.05, 2e-6
# A stall or runaway is confirmed in a cell this short (m): a long cell can miss a low steady speed.
STALL_RESOLUTION = 0.5
MAX_PARTS = 16
MAX_ROUNDS = 8
# After the first round, a cell is split only if it needs more than this many parts.
SPLIT_THRESHOLD = 1.3


class _Buffers(NamedTuple):
    """Preallocated arrays for a mesh and its sweeps, because kernels cannot allocate."""

    floats: Floats2D
    source: Indices
    stop_nodes: Indices


class _FlatOutCell(NamedTuple):
    """The flat-out run through one cell. Speeds are squared."""

    entry: float
    leaving: float
    entry_curve: float  # The braking curve at the two ends.
    exit_curve: float
    max_entry: float
    max_exit: float
    cap: float  # The speed limit.


_NODES, _FINER, _SPEED_SQUARED, _BRAKING_CURVE, _MAX_SPEED_SQUARED, _BY_CELL = range(6)
_BUFFER_ROWS = _BY_CELL + 9


def flat_out(route: Route, nodes: Floats) -> tuple[Mesh, Sweep, float]:
    """The flat-out run's mesh, speeds and running time.

    The `nodes` are refined where forces vary, and a node is added at each switching point.
    """
    count, size = len(nodes), 0
    while count > size:
        size = count + count // 2 + 200
        stop_nodes = np.empty(len(route.track.stops), np.intp)
        buffers = _Buffers(np.empty((_BUFFER_ROWS, size)), np.empty(size, np.intp), stop_nodes)
        buffers.floats[_NODES, : len(nodes)] = nodes
        count, stall, runaway, time = _sweep_and_refine(
            route.vehicle, route.track, buffers, len(nodes)
        )
    by_node, by_cell = buffers.floats[:_BY_CELL, :count], buffers.floats[_BY_CELL:, : count - 1]
    mesh = Mesh(
        by_node[_NODES],
        by_node[_MAX_SPEED_SQUARED],
        stop_nodes,
        buffers.source[: count - 1],
        *cell_rows(by_cell),
    )
    return mesh, Sweep(by_node[_SPEED_SQUARED], by_node[_BRAKING_CURVE], stall, runaway), time


@long_direct_kernel
def _sweep_and_refine(
    vehicle: Vehicle, track: TrackProfile, buffers: _Buffers, count: int
) -> tuple[int, int, int, float]:
    """Returns the node count (which may exceed the buffers), any stall and runaway, and the time.

    Splitting cells moves the switching points a little, so the last round only adds those points.
    """
    floats, rounds, is_final = buffers.floats, 0, False
    while True:
        mesh = _mesh_in(buffers, count)
        speed_squared, curve = floats[_SPEED_SQUARED][:count], floats[_BRAKING_CURVE][:count]
        fill_mesh(vehicle, track, mesh)
        stall, runaway = fill_sweep(vehicle, mesh, curve, speed_squared)
        if is_final or rounds == MAX_ROUNDS:
            break
        run = Sweep(speed_squared, curve, stall, runaway)
        threshold = SPLIT_THRESHOLD if rounds else 1.0
        wanted, split = _fill_finer(vehicle, mesh, run, threshold, floats[_FINER])
        if wanted == count or wanted > floats.shape[1]:
            count = wanted
            break
        for i in range(wanted):
            floats[_NODES, i] = floats[_FINER, i]
        count, is_final, rounds = wanted, rounds > 0 and not split, rounds + 1
    return count, stall, runaway, running_time(mesh, speed_squared)


@spliced_kernel
def _mesh_in(buffers: _Buffers, count: int) -> Mesh:
    floats, cells = buffers.floats, count - 1
    return Mesh(
        floats[_NODES][:count],
        floats[_MAX_SPEED_SQUARED][:count],
        buffers.stop_nodes,
        buffers.source[:cells],
        floats[_BY_CELL][:cells],
        floats[_BY_CELL + 1][:cells],
        floats[_BY_CELL + 2][:cells],
        floats[_BY_CELL + 3][:cells],
        floats[_BY_CELL + 4][:cells],
        floats[_BY_CELL + 5][:cells],
        floats[_BY_CELL + 6][:cells],
        floats[_BY_CELL + 7][:cells],
        floats[_BY_CELL + 8][:cells],
    )


@inner_kernel
def _fill_finer(
    vehicle: Vehicle, mesh: Mesh, run: Sweep, threshold: float, finer: Floats
) -> tuple[int, bool]:
    """Returns the number of nodes wanted, and whether any cell had to be split evenly."""
    (speed_squared, curve, stall, runaway), nodes, top = run, mesh.nodes, mesh.max_speed_squared
    max_work_error = min(WORK_ERROR, WORK_ERROR_PER_METRE * nodes[-1])
    count, split, last = 1, False, len(finer) - 1
    node = finer[0] = nodes[0]
    for i in range(len(nodes) - 1):
        cell, cap = cell_of(mesh, i), mesh.speed_limit[i] * mesh.speed_limit[i]
        start, length, parts = nodes[i], cell.length, 1
        run_in_cell = _FlatOutCell(
            speed_squared[i], speed_squared[i + 1], curve[i], curve[i + 1], top[i], top[i + 1], cap
        )
        if i in (stall, runaway):
            needed = length / STALL_RESOLUTION
        else:
            needed = _parts_needed(
                vehicle, cell, run_in_cell, mesh.gravity_range[i], max_work_error
            )
        if needed > threshold:
            parts = part_count(length, min(needed, MAX_PARTS))
        switches = _switching_points(vehicle, cell, run_in_cell)
        split |= parts > 1
        for part in range(1, parts + 1):
            end = part_end(nodes, i, part, parts)
            for share in switches:
                if node + MIN_CELL <= start + share * length <= end - MIN_CELL:
                    node = finer[min(count, last)] = start + share * length
                    count += 1
            node = finer[min(count, last)] = end
            count += 1
    return count, split


@spliced_kernel
def _parts_needed(
    vehicle: Vehicle,
    cell: Cell,
    run_in_cell: _FlatOutCell,
    gravity_range: float,
    max_work_error: float,
) -> float:
    entry, leaving, curve = run_in_cell.entry, run_in_cell.leaving, run_in_cell.exit_curve
    if max(entry, leaving) <= STALLED or (entry == leaving and gravity_range == 0):
        return 1.0
    first, last = math.sqrt(entry), math.sqrt(leaving)
    if entry == leaving:
        force = cell.constant_resistance + first * (vehicle.davis_b + first * cell.davis_c)
        work_error = (
            averaging_error(vehicle, cell.max_power, first, force, gravity_range) * cell.length
        )
        return math.sqrt(work_error / max_work_error)
    change = 0.0
    if leaving > entry or leaving < curve:
        change = _acceleration_change(vehicle, cell, FULL_TRACTION, first, last)
    if leaving >= curve and leaving < max(entry, run_in_cell.max_exit):
        change = max(change, _acceleration_change(vehicle, cell, FULL_BRAKE, first, last))
    # Treating the acceleration as constant gives a relative time error of Δa·Δs / (12·v²).
    error = (change + gravity_range) * cell.length / (3 * (first + last) * (first + last))
    return math.sqrt(error / TIME_ERROR)


@cell_kernel
def _acceleration_change(
    vehicle: Vehicle, cell: Cell, control: Control, first: float, last: float
) -> float:
    """How much the acceleration differs between two speeds."""
    before = acceleration_at(vehicle, cell, control, first)
    return abs(acceleration_at(vehicle, cell, control, last) - before)


@spliced_kernel
def _switching_points(
    vehicle: Vehicle, cell: Cell, run_in_cell: _FlatOutCell
) -> tuple[float, float]:
    """The shares of a cell's length at which the driving regime switches, or 0."""
    entry, leaving, cap = run_in_cell.entry, run_in_cell.leaving, run_in_cell.cap
    accelerating_throughout, cruising = leaving < run_in_cell.exit_curve, entry == leaving == cap
    braking_throughout = run_in_cell.entry_curve <= entry < run_in_cell.max_entry
    if entry > cap >= leaving:
        # The end of braking down from a start above the limit.
        braked = exit_speed_squared(vehicle, cell, FULL_BRAKE, entry, entry)
        return (entry - cap) / (entry - braked), 0.0
    if accelerating_throughout or cruising or braking_throughout or entry > cap:
        return 0.0, 0.0
    # Where traction ends, and where braking begins.
    braked = entry_speed_squared(vehicle, cell, FULL_BRAKE, leaving, math.inf)
    gain = exit_speed_squared(vehicle, cell, FULL_TRACTION, entry, math.inf) - entry
    loss = braked - leaving
    meeting = (braked - entry) / (gain + loss)
    reaches_cap = (cap - entry) / gain if gain > 0 else math.inf
    leaves_cap = (braked - cap) / loss if loss > 0 else math.inf
    return (
        (reaches_cap, leaves_cap) if reaches_cap < min(meeting, leaves_cap) else (meeting, meeting)
    )
