"""Linear functions on the unit square, and the convex polygons that they cut out of it.

A polygon is an array with a row for each corner, of which the first `sides` are in use.
"""

from typing import NamedTuple

from coastpoint.compiled import Floats, cell_kernel, inner_kernel

# Ample: a cut adds one corner, or more only through rounding.
MAX_CORNERS = 32


class Plane(NamedTuple):
    at_origin: float
    by_x: float
    by_y: float


@cell_kernel
def plus(plane: Plane, weight: float, other: Plane) -> Plane:
    return Plane(
        plane.at_origin + weight * other.at_origin,
        plane.by_x + weight * other.by_x,
        plane.by_y + weight * other.by_y,
    )


@cell_kernel
def value_at(plane: Plane, x: float, y: float) -> float:
    return plane.at_origin + plane.by_x * x + plane.by_y * y


@cell_kernel
def least(plane: Plane) -> float:
    return plane.at_origin + min(plane.by_x, 0.0) + min(plane.by_y, 0.0)


@cell_kernel
def greatest(plane: Plane) -> float:
    return plane.at_origin + max(plane.by_x, 0.0) + max(plane.by_y, 0.0)


@cell_kernel
def fill_square(polygon: Floats) -> int:
    for corner in range(4):
        polygon[corner, 0], polygon[corner, 1] = (corner + 1) // 2 % 2, corner // 2
    return 4


@cell_kernel
def copy_polygon(source: Floats, sides: int, target: Floats) -> None:
    for corner in range(sides):
        target[corner, 0], target[corner, 1] = source[corner, 0], source[corner, 1]


@cell_kernel
def clip(polygon: Floats, sides: int, excess: Plane, spare: Floats) -> int:
    """Keep the part where `excess` is not positive, and return its number of sides."""
    if not sides or greatest(excess) <= 0:
        return sides
    return 0 if least(excess) > 0 else _cut(polygon, sides, excess, spare)


@inner_kernel
def _cut(polygon: Floats, sides: int, excess: Plane, spare: Floats) -> int:
    """Sutherland and Hodgman's algorithm."""
    if 2 * sides > MAX_CORNERS:
        return sides  # An uncut polygon only lowers the bound.
    kept, x, y = 0, polygon[sides - 1, 0], polygon[sides - 1, 1]
    here = value_at(excess, x, y)
    for corner in range(sides):
        next_x, next_y = polygon[corner, 0], polygon[corner, 1]
        there = value_at(excess, next_x, next_y)
        if (here > 0) != (there > 0):
            share = here / (here - there)
            spare[kept, 0], spare[kept, 1] = x + share * (next_x - x), y + share * (next_y - y)
            kept += 1
        if there <= 0:
            spare[kept, 0], spare[kept, 1] = next_x, next_y
            kept += 1
        x, y, here = next_x, next_y, there
    copy_polygon(spare, kept, polygon)
    return kept
