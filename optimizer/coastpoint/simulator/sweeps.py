"""The fastest and the slowest profile on a mesh, by a backward and a forward sweep."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices, cell_kernel, direct_kernel, spliced_kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.motion import Cell, cell_of, entry_speed_squared, exit_speed_squared
from coastpoint.simulator.vehicle import FULL_BRAKE, FULL_TRACTION, Control, Vehicle, applied_force

# Where the train stalls, a sweep carries on at this v² (m²/s²).
STALLED = 1e-6
NO_CELL = -1


class Sweep(NamedTuple):
    """The v² at each node under full traction, with braking as late as possible."""

    speed_squared: Floats
    braking_curve: Floats  # At each node, the highest v² from which all limits ahead can be kept.
    stall: int  # The first cell in which full traction comes to a halt, or NO_CELL.
    runaway: int  # The last cell in which the brakes are too weak even from rest, or NO_CELL.


class _CruisingForce(NamedTuple):
    """The maximum force at a speed limit, reused for consecutive cells that cruise at it."""

    v_squared: float
    max_power: float
    speed: float
    force: float


_NOT_CRUISING = _CruisingForce(0.0, 0.0, 0.0, 0.0)


def fastest_sweep(vehicle: Vehicle, mesh: Mesh) -> Sweep:
    speed_squared, curve = np.empty(len(mesh.nodes)), np.empty(len(mesh.nodes))
    return Sweep(speed_squared, curve, *fill_sweep(vehicle, mesh, curve, speed_squared))


@direct_kernel
def fill_sweep(
    vehicle: Vehicle, mesh: Mesh, curve: Floats, speed_squared: Floats
) -> tuple[int, int]:
    runaway = _brake_backwards(vehicle, mesh, curve)
    return _accelerate_forwards(vehicle, mesh, curve, speed_squared), runaway


@spliced_kernel
def _brake_backwards(vehicle: Vehicle, mesh: Mesh, curve: Floats) -> int:
    runaway, cruising = NO_CELL, _NOT_CRUISING
    v_squared = curve[-1] = mesh.max_speed_squared[-1]
    for i in range(len(mesh.length) - 1, -1, -1):
        cell = cell_of(mesh, i)
        if v_squared == mesh.max_speed_squared[i] > STALLED:
            cruising = _cruising_force(vehicle, cell, FULL_BRAKE, v_squared, cruising)
            if _net_force(vehicle, cell, cruising) < 0:
                curve[i] = v_squared
                continue
        v_squared = entry_speed_squared(
            vehicle, cell, FULL_BRAKE, v_squared, mesh.max_speed_squared[i]
        )
        if v_squared < STALLED:
            if v_squared < 0:
                runaway = max(runaway, i)
            v_squared = min(STALLED, mesh.max_speed_squared[i])
        curve[i] = v_squared
    return runaway


@spliced_kernel
def _accelerate_forwards(vehicle: Vehicle, mesh: Mesh, curve: Floats, speed_squared: Floats) -> int:
    stall, cruising = NO_CELL, _NOT_CRUISING
    v_squared = speed_squared[0] = mesh.max_speed_squared[0]
    for i in range(len(mesh.length)):
        cell = cell_of(mesh, i)
        if v_squared == curve[i] == curve[i + 1] > STALLED:
            cruising = _cruising_force(vehicle, cell, FULL_TRACTION, v_squared, cruising)
            if _net_force(vehicle, cell, cruising) > 0:
                speed_squared[i + 1] = v_squared
                continue
        v_squared = exit_speed_squared(vehicle, cell, FULL_TRACTION, v_squared, curve[i + 1])
        if v_squared < min(STALLED, curve[i + 1]):
            if stall == NO_CELL:
                stall = i
            v_squared = min(STALLED, curve[i + 1])
        if speed_squared[i] > curve[i]:
            # Only after a start above the braking curve.
            braked = exit_speed_squared(vehicle, cell, FULL_BRAKE, speed_squared[i], math.inf)
            v_squared = max(v_squared, braked if braked > STALLED else 0.0)
        speed_squared[i + 1] = v_squared
    return stall


@cell_kernel
def _cruising_force(
    vehicle: Vehicle, cell: Cell, control: Control, v_squared: float, known: _CruisingForce
) -> _CruisingForce:
    if v_squared == known.v_squared and cell.max_power == known.max_power:
        return known
    speed = math.sqrt(v_squared)
    return _CruisingForce(
        v_squared, cell.max_power, speed, applied_force(vehicle, control, cell.max_power, speed)[0]
    )


@cell_kernel
def _net_force(vehicle: Vehicle, cell: Cell, cruising: _CruisingForce) -> float:
    drag = vehicle.davis_b * cruising.speed + cell.davis_c * cruising.v_squared
    return cruising.force - cell.constant_resistance - drag


def slowest_speed_squared(
    vehicle: Vehicle, mesh: Mesh, fastest: Floats, floor: Floats | None = None
) -> Floats:
    """The lowest v² that the end speeds, a `floor`, brakes and climbs allow."""
    slowest = np.zeros(len(fastest)) if floor is None else floor.copy()
    _fill_slowest(vehicle, mesh, fastest, slowest)
    return slowest


@direct_kernel
def _fill_slowest(vehicle: Vehicle, mesh: Mesh, fastest: Floats, slowest: Floats) -> None:
    brake_at_rest = -applied_force(vehicle, FULL_BRAKE, 0.0, 0.0)[0]
    traction_at_rest = vehicle.traction.pieces[0, 1]
    slowest[0] = fastest[0]
    for i in range(len(mesh.length)):
        if slowest[i] > 0 or -mesh.constant_resistance[i] > brake_at_rest:
            braked = exit_speed_squared(
                vehicle, cell_of(mesh, i), FULL_BRAKE, slowest[i], fastest[i + 1]
            )
            slowest[i + 1] = max(braked, slowest[i + 1])
    slowest[-1] = fastest[-1]
    for i in range(len(mesh.length) - 1, -1, -1):
        if (
            slowest[i + 1] > 0
            or mesh.constant_resistance[i] > traction_at_rest
            or mesh.max_power[i] == 0
        ):
            cell = cell_of(mesh, i)
            accelerated = entry_speed_squared(
                vehicle, cell, FULL_TRACTION, slowest[i + 1], fastest[i]
            )
            slowest[i] = max(slowest[i], accelerated)


@direct_kernel
def running_time(mesh: Mesh, speed_squared: Floats) -> float:
    time = 0.0
    for i in range(len(mesh.length)):
        time += 2 * mesh.length[i] / (math.sqrt(speed_squared[i]) + math.sqrt(speed_squared[i + 1]))
    return time


def times_at(mesh: Mesh, speed_squared: Floats, nodes: Indices) -> Floats:
    """The time in motion up to some nodes."""
    speeds = np.sqrt(speed_squared)
    return np.append(0.0, np.cumsum(2 * mesh.length / (speeds[:-1] + speeds[1:])))[nodes]
