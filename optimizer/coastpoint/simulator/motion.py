"""Newton's second law over one cell."""

import math
from typing import NamedTuple

from coastpoint.compiled import cell_kernel, inner_kernel
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.vehicle import Control, Vehicle, applied_force

MAX_NEWTON_STEPS = 60
SPEED_RESOLUTION = 1e-6  # As a share of the speed; Newton's next step would be its square.


class Cell(NamedTuple):
    length: float
    constant_resistance: float
    davis_c: float
    acceleration: float
    deceleration: float
    max_power: float


class _WorkBalance(NamedTuple):
    """The constant terms of a cell's work balance, which is solved for the speed at its far end."""

    near_speed: float
    unforced_speed_squared: float
    distance: float
    max_power: float


@cell_kernel
def cell_of(mesh: Mesh, i: int) -> Cell:
    return Cell(
        mesh.length[i],
        mesh.constant_resistance[i],
        mesh.davis_c[i],
        mesh.acceleration[i],
        mesh.deceleration[i],
        mesh.max_power[i],
    )


@cell_kernel
def exit_speed_squared(
    vehicle: Vehicle, cell: Cell, control: Control, entry: float, cap: float
) -> float:
    """The v² on leaving a cell, up to `cap`; negative if the train halts inside."""
    span = 2 * cell.length
    cap = min(cap, entry + span * cell.acceleration)
    unlimited = _far_speed_squared(vehicle, cell, control, entry, cell.length, cap)
    return cap if unlimited >= cap else min(max(unlimited, entry - span * cell.deceleration), cap)


@cell_kernel
def entry_speed_squared(
    vehicle: Vehicle, cell: Cell, control: Control, leaving: float, cap: float
) -> float:
    """The v² at which to enter a cell, up to `cap`; negative if even rest is too fast."""
    span = 2 * cell.length
    cap = min(cap, leaving + span * cell.deceleration)
    unlimited = _far_speed_squared(vehicle, cell, control, leaving, -cell.length, cap)
    return cap if unlimited >= cap else min(max(unlimited, leaving - span * cell.acceleration), cap)


@cell_kernel
def acceleration_at(vehicle: Vehicle, cell: Cell, control: Control, speed: float) -> float:
    resistance = cell.constant_resistance + speed * (vehicle.davis_b + speed * cell.davis_c)
    unlimited = applied_force(vehicle, control, cell.max_power, speed)[0] - resistance
    return min(max(unlimited, -cell.deceleration), cell.acceleration)


@cell_kernel
def _far_speed_squared(
    vehicle: Vehicle, cell: Cell, control: Control, v_squared: float, distance: float, cap: float
) -> float:
    """The v² at `distance` ahead (behind if negative), or `cap` if that is reached."""
    speed = math.sqrt(v_squared)
    drag_factor = 1 / (1 + distance * cell.davis_c)
    known = v_squared - distance * (2 * cell.constant_resistance + cell.davis_c * v_squared)
    work = _WorkBalance(speed, known * drag_factor, distance * drag_factor, cell.max_power)

    # Most cells of most runs end at the cap, which takes no iteration to confirm.
    if cap < math.inf and _speed_squared_after(vehicle, control, work, math.sqrt(cap))[0] >= cap:
        return cap
    return _solve_work_balance(vehicle, control, work, v_squared, cap)


@inner_kernel
def _solve_work_balance(
    vehicle: Vehicle, control: Control, work: _WorkBalance, v_squared: float, cap: float
) -> float:
    """Newton's method. It is not inlined, since every copy would have to be compiled."""
    near = work.near_speed
    estimate, slope = _speed_squared_after(vehicle, control, work, near)
    if estimate <= v_squared / 2:
        at_rest = _speed_squared_after(vehicle, control, work, 0.0)[0]
        if at_rest <= 0:
            return at_rest

    low, high = 0.0, math.sqrt(cap)
    # Start from the root for a force that is linear in speed, unless the curve is too steep.
    slope = slope if abs(slope) < near / 4 else 0.0
    discriminant = estimate - slope * (near - slope / 4)
    far = min(slope / 2 + math.sqrt(max(discriminant, v_squared / 4)), high)
    for _ in range(MAX_NEWTON_STEPS):
        reached, slope = _speed_squared_after(vehicle, control, work, far)
        step = (far * far - reached) / (2 * far - slope)
        if abs(step) < SPEED_RESOLUTION * far:
            return (far - step) * (far - step)
        if far * far > reached:
            high = far
        else:
            low = far
        far -= step
        if not low < far < high:
            far = (low + high) / 2 if high < math.inf else 2 * low
    return far * far


@cell_kernel
def _speed_squared_after(
    vehicle: Vehicle, control: Control, work: _WorkBalance, far: float
) -> tuple[float, float]:
    """The v² that the forces give if the far speed is `far`, and its derivative."""
    mean = (work.near_speed + far) / 2
    force, slope = applied_force(vehicle, control, work.max_power, mean)
    v_squared = work.unforced_speed_squared + 2 * work.distance * (force - vehicle.davis_b * mean)
    return v_squared, work.distance * (slope - vehicle.davis_b)
