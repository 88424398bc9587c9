"""Reading efficiency maps, and making one from voltage and current."""

from collections.abc import Sequence

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, kernel, variable
from coastpoint.domain.checks import (
    converts_numbers,
    freeze_rows,
    require_between,
    require_instance,
    require_positive,
)
from coastpoint.domain.drivetrain import Efficiency, EfficiencyMap
from coastpoint.domain.errors import InputError
from coastpoint.domain.train import MAX_SPEED, Effort
from coastpoint.domain.units import KMH
from coastpoint.identity_cache import cached_by_identity

# Avoids division by zero. A map is this low only at rest or at no load, where no work is done.
MIN_EFFICIENCY = 1e-12
# A map's 0 at no load stands for 0/0. Used as given, a tiny force would draw as much power as the
# next row's load, so rounding error would decide whether a coasting train draws that power.
MIN_NO_LOAD_EFFICIENCY = 0.05
CONVERSION_STEP = 0.5 * KMH


def efficiency_at(
    efficiency: Efficiency, loads: Floats, speeds: Floats, drawing: bool = False
) -> Floats | float:
    """Jong and Chang's equation 5: bilinear interpolation, constant beyond the map's edges."""
    if not isinstance(efficiency, EfficiencyMap):
        return efficiency
    table, load_axis, speed_axis = _arrays(efficiency)
    if loads.shape != speeds.shape:
        loads, speeds = np.broadcast_arrays(loads, speeds)
    found = np.empty(loads.shape)
    # Copies, since a kernel is compiled anew for arrays that are strided or read-only.
    loads, speeds = loads.astype(float).ravel(), speeds.astype(float).ravel()
    _interpolate(table[int(drawing)], load_axis, speed_axis, loads, speeds, found.reshape(-1))
    return found


@cached_by_identity
def _arrays(efficiency: EfficiencyMap) -> tuple[Floats, Floats, Floats]:
    """Two padded tables (as given, and for drawing power), the load axis and the speed axis."""
    rows = [(*row, row[-1]) for row in efficiency.efficiencies]
    both = np.array([[*rows, rows[-1]]] * 2, float)
    if efficiency.loads[0] == 0:
        both[1, 0] = np.maximum(both[0, 0], np.minimum(both[0, 1], MIN_NO_LOAD_EFFICIENCY))
    return both, np.array(efficiency.loads, float), np.array(efficiency.speeds, float)


@kernel
def _interpolate(
    table: Floats,
    load_axis: Floats,
    speed_axis: Floats,
    loads: Floats,
    speeds: Floats,
    found: Floats,
) -> None:
    row = column = variable(0)
    for i in range(len(found)):
        row, down = _locate(load_axis, loads[i], row)
        column, across = _locate(speed_axis, speeds[i], column)
        near = table[row, column] * (1 - across) + table[row, column + 1] * across
        far = table[row + 1, column] * (1 - across) + table[row + 1, column + 1] * across
        found[i] = max(near * (1 - down) + far * down, MIN_EFFICIENCY)


@cell_kernel
def interval_of(axis: Floats, value: float) -> int:
    """The last point of an ascending axis that is not above the value, or else the first."""
    low, high = 0, len(axis)
    while high - low > 1:
        middle = (low + high) // 2
        if axis[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@cell_kernel
def _locate(axis: Floats, value: float, guess: int) -> tuple[int, float]:
    """The point of the axis before a value, and the share of the way to the next."""
    is_right = guess + 1 < len(axis) and axis[guess] <= value < axis[guess + 1]
    low = guess if is_right else interval_of(axis, value)
    if low + 1 == len(axis) or value <= axis[low]:
        return low, 0.0
    return low, (value - axis[low]) / (axis[low + 1] - axis[low])


def max_force_at(effort: Effort, speeds: Floats) -> Floats:
    """The maximum tractive or braking effort (N) at these speeds."""
    force = np.full(np.shape(speeds), effort.max_force or np.inf)
    moving = np.maximum(speeds, 1e-9)
    if effort.curve:
        force = np.minimum(force, np.interp(speeds, *np.array(effort.curve).T))
    if effort.max_power is not None:
        fading = np.minimum((effort.power_falls_from or np.inf) / moving, 1.0)
        force = np.minimum(force, fading * effort.max_power / moving)
    return force


@converts_numbers
def efficiency_from_current(
    traction: Effort, supply: Sequence[tuple[float, float, float]], *, circuits: int = 1
) -> EfficiencyMap:
    """Derive the traction efficiency from the motors' voltage and current.

    This is equation 9 of Jong and Chang [1]_. Current is taken to be proportional to effort.

    Parameters
    ----------
    traction : Effort
        The maximum tractive effort at each speed.
    supply : sequence of (float, float, float)
        Rows of speed (m/s), in rising order, and one circuit's voltage (V) and current (A) at full
        effort.
    circuits : int
        The number of such circuits in parallel.

    Returns
    -------
    EfficiencyMap
        The efficiency by speed, for a train's `traction_efficiency`.

    Raises
    ------
    InputError
        If there are fewer than two rows, or the wheel would get more power than is supplied.

    References
    ----------
    .. [1] Jong, J.-C. and Chang, E.-F. (2005). Models for estimating energy consumption of electric
       trains. Journal of the Eastern Asia Society for Transportation Studies 6, 278–291.
       doi:10.11175/easts.6.278

    Examples
    --------
    >>> import coastpoint as cp
    >>> supply = [(0, 0, 1000), (10, 1250, 1000)]
    >>> efficiency = cp.efficiency_from_current(cp.Effort(max_force=100e3), supply)
    >>> round(efficiency.efficiencies[0][-1], 2)
    0.8
    """
    require_instance("traction", traction, Effort)
    require_positive("circuits", circuits)
    speeds, volts, amps = np.reshape(freeze_rows("supply", supply, 3), (-1, 3)).T
    if len(speeds) < 2 or (np.diff(speeds) <= 0).any() or not (volts * amps > 0)[speeds > 0].all():
        raise InputError(
            "Give voltage and current, both above 0, at two or more speeds in rising order."
        )
    for speed in speeds[[0, -1]]:
        require_between("A speed in supply", speed, 0, MAX_SPEED, " m/s")
    corners = [speed for speed, _ in traction.curve]
    even = np.arange(0, speeds[-1], CONVERSION_STEP)
    grid = np.unique(np.concatenate((even, corners, speeds)).round(9))
    grid = grid[grid <= speeds[-1] + 1e-9]
    moving = np.maximum(grid, 1e-9)
    drawn = circuits * np.interp(moving, speeds, volts) * np.interp(moving, speeds, amps)
    efficiencies = max_force_at(traction, grid) * moving / drawn
    if efficiencies.max() > 1:
        worst = efficiencies.argmax()
        raise InputError(
            f"At {grid[worst] / KMH:.0f} km/h the wheel would get {efficiencies[worst]:.2f} times "
            "the power that voltage and current supply; check them, and the number of circuits."
        )
    return EfficiencyMap(speeds=grid.tolist(), efficiencies=[efficiencies.tolist()])
