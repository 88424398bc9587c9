"""Tables in blocks: each block holds all the fields of `LANES` cells, field after field.

A pass over such a table reads memory sequentially, and a kernel needs only one pointer for all
its fields. A subclass of `Block` declares the fields: each is `Lanes`, or several of them as
`Annotated[list[Lanes], count]`. In a kernel, `reader_of(that class)(table, k)` is block k, to be
read and written by attribute. To Python the table is an array by block, field and lane.
"""

import ctypes
import math

import numpy as np

from coastpoint.compiled import Floats
from coastpoint.solvers.fast.lanes import LANES, Lanes

CACHE_LINE = 8  # floats


class Block:
    shapes: dict[str, tuple[int, ...]]
    offsets: dict[str, int]
    size: int

    def __init_subclass__(cls) -> None:
        cls.shapes, cls.offsets, cls.size = {}, {}, 0
        for name, kind in cls.__annotations__.items():
            cls.shapes[name] = () if kind is Lanes else kind.__metadata__
            cls.offsets[name] = cls.size
            cls.size += math.prod(cls.shapes[name])


def allocate_vectors(count: int) -> Floats:
    """An empty array by vector and lane, in which no vector spans two cache lines."""
    memory = np.empty(count * LANES + CACHE_LINE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # NumPy's way is slower.
    first = -(address // memory.itemsize) % CACHE_LINE
    return memory[first : first + count * LANES].reshape(count, LANES)
