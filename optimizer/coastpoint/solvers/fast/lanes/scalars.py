"""The operations of `vectors` and `vector_blocks` for one lane: plain floats and NumPy records.

They need only Numba's public interfaces, and run as plain Python too.
"""

from typing import Any, TypeAlias

import numpy as np

from coastpoint.compiled import Floats, cell_kernel
from coastpoint.numba_release import IS_COMPILING

LANES = 1

Lanes: TypeAlias = Any

broadcast = cell_kernel(lambda value: np.float64(value))
reduce_sum = reduce_max = reverse = broadcast
sqrt, floor = np.sqrt, np.floor
lane_indices = cell_kernel(lambda: 0.0)
where: Any = cell_kernel(lambda mask, first, second: np.float64(first if mask else second))
minimum = cell_kernel(lambda first, second: where(first < second, first, second))
maximum = cell_kernel(lambda first, second: where(first > second, first, second))
shift = cell_kernel(lambda before, these: np.float64(before))
recurrence = cell_kernel(lambda terms, factors, before: terms + factors * before)
load = cell_kernel(lambda array, row, first: array[row, first])
gather = cell_kernel(lambda array, place: np.float64(array.flat[int(place)]))


@cell_kernel
def store(array: Floats, row: int, first: int, value: Lanes) -> None:
    array[row, first] = value


def reader_of(kind: Any) -> Any:
    if IS_COMPILING:
        record = np.dtype([(name, float, shape) for name, shape in kind.shapes.items()])
        return cell_kernel(lambda table, block: table[block].ravel().view(record)[0])
    # In Python, a record is slow, and its built-in attributes hide fields of the same names.
    fields = {name: _field(kind.offsets[name], *shape) for name, shape in kind.shapes.items()}
    view = type(kind.__name__, (tuple,), fields)
    return lambda table, block: view([table[block, :, 0]])


def _field(first: int, count: int = 0) -> property:
    place = slice(first, first + count) if count else first
    return property(lambda view: view[0][place], lambda view, new: view[0].__setitem__(place, new))
