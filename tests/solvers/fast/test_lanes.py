"""The vector arithmetic of kernels, against NumPy and SciPy."""

import numpy as np
from pytest import approx
from scipy.linalg import solve_banded

from coastpoint.compiled import kernel
from coastpoint.solvers.fast import lanes
from coastpoint.solvers.fast.kkt.workspace import CellState, state_at
from coastpoint.solvers.fast.lanes import LANES, load, store
from coastpoint.solvers.fast.lanes.blocks import allocate_vectors


@kernel
def _compute(given, y, table, found):
    before = lanes.broadcast(0)
    for k in range(len(table)):
        i, block = k * LANES, state_at(table, k)
        first, second = load(given, 0, i), load(given, 1, i)
        for j in range(3):
            block.energy_gradient[j] = first * j + second
        block.energy = lanes.where(first < second, lanes.sqrt(abs(first)), 1 / second)
        before = lanes.recurrence(first, second, before)
        store(found, 0, i, block.energy + block.energy_gradient[2] - 2 * block.energy_gradient[0])
        store(found, 1, i, before)
        store(found, 2, i, lanes.gather(y, len(y) - 1 - i - lanes.lane_indices()))
        store(
            found, 3, i, lanes.reduce_sum(first) + lanes.reduce_max(second) + lanes.reverse(first)
        )


def test_lanes_compute_as_arrays_do():
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 3 * LANES))
    found = np.empty((4, len(x)))
    _compute(np.array([x, y]), y, allocate_vectors(3 * CellState.size).reshape(3, -1, LANES), found)
    assert found[0] == approx(np.where(x < y, np.sqrt(abs(x)), 1 / y) + 2 * x - y)
    assert found[1] == approx(solve_banded((1, 0), [np.ones(len(x)), -np.roll(y, -1)], x))
    assert found[2] == approx(y[::-1])
    x, y = x.reshape(-1, LANES), y.reshape(-1, LANES)
    assert found[3] == approx(((x.sum(1) + y.max(1))[:, np.newaxis] + x[:, ::-1]).ravel())
