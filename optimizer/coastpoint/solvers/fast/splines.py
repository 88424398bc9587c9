"""Reading the cost tables, which are cubic B-splines."""

from coastpoint.compiled import cell_kernel, inner_kernel
from coastpoint.simulator.cost_tables import FORCES, SPEEDS, CostTables
from coastpoint.solvers.fast.lanes import Lanes, floor, gather, greater, lesser, spread
from coastpoint.solvers.fast.model import Row

_Weights = tuple[Lanes, Lanes, Lanes, Lanes]


@inner_kernel
def power_at(tables: CostTables, source: Lanes, side: int, force: Lanes, speed: Lanes) -> Row:
    """The table by the size of the force, going on straight beyond its edges."""
    per_force, per_speed = 1 / tables.force_steps[side], 1 / tables.speed_step
    column, along, along_slope, along_bend = _basis(force * per_force, FORCES)
    row, across, across_slope, across_bend = _basis(speed * per_speed, SPEEDS)
    _, sides, rows, columns = tables.power.shape
    corner = ((source * sides + side) * rows + row) * columns + column
    power = by_force = by_force_twice = by_speed = by_speed_twice = spread(0)
    for j in range(4):
        level = slope = bend = spread(0)
        for k in range(4):
            point = gather(tables.power, corner + (j * columns + k))
            level += along[k] * point
            slope += along_slope[k] * point
            bend += along_bend[k] * point
        power += across[j] * level
        by_force += across[j] * slope
        by_force_twice += across[j] * bend
        by_speed += across_slope[j] * level
        by_speed_twice += across_bend[j] * level
    return Row(
        power,
        by_force * per_force,
        by_force_twice * (per_force * per_force),
        by_speed * per_speed,
        by_speed_twice * (per_speed * per_speed),
    )


@cell_kernel
def _basis(place: Lanes, points: int) -> tuple[Lanes, _Weights, _Weights, _Weights]:
    """The first of four points, and their weights for a value and its two derivatives."""
    inside = lesser(greater(place, 0), points - 1)  # Also where the place is NaN.
    first = floor(inside)
    t, outside = inside - first, place - inside
    s = 1 - t
    slopes = (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)
    values = (
        s * s * s * (1 / 6) + outside * slopes[0],
        2 / 3 - t * t * (1 - t / 2) + outside * slopes[1],
        2 / 3 - s * s * (1 - s / 2) + outside * slopes[2],
        t * t * t * (1 / 6) + outside * slopes[3],
    )
    return first, values, slopes, (s, 3 * t - 2, 3 * s - 2, t)
