"""The paths that trips follow."""

from array import array
from collections import defaultdict
from collections.abc import Set

import numpy as np

from coastpoint.formats.gtfs.cells import number
from coastpoint.formats.gtfs.files import FeedFiles
from coastpoint.formats.gtfs.geometry import Array, points_at
from coastpoint.formats.gtfs.rows import rows


def read_shapes(files: FeedFiles, wanted: Set[str]) -> dict[str, Array]:
    if not wanted or "shapes.txt" not in files.names:
        return {}
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    for row in rows(files, "shapes.txt", columns, only=wanted):
        values[row.cells["shape_id"]].extend(
            (
                number(row, "shape_pt_sequence"),
                number(row, "shape_pt_lat", 90),
                number(row, "shape_pt_lon", 180),
            )
        )
    shapes = {}
    for shape_id, flat in values.items():
        table = np.reshape(flat, (-1, 3))
        shapes[shape_id] = points_at(table[np.argsort(table[:, 0], kind="stable"), 1:])
    return shapes
