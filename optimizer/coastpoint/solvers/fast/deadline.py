"""One deadline for the whole run: the tridiagonal system gets a border of one column."""

from typing import NamedTuple

import numpy as np

from coastpoint.compiled import inner_kernel
from coastpoint.solvers.fast.centring import Centring, centre_times
from coastpoint.solvers.fast.lanes import LANES, load, spread, store, total
from coastpoint.solvers.fast.model import LEAST_PIVOT, PRICE, SLACK, Workspace


class Deadline(NamedTuple):
    seconds: float
    standing_cost: float  # What a second costs whatever the deadline (J/kg).
    weight: float  # Of a time row in the barrier (m).
    rows: int = 1
    points: int = 0


@inner_kernel
def centre(clock: Deadline, work: Workspace, centring: Centring) -> None:
    centre_times(clock.weight, work, centring)


@inner_kernel
def update(clock: Deadline, work: Workspace) -> None:
    chain, time = work.chain, spread(0)
    for k in range(len(work.cells)):
        time += load(chain.length, k * LANES) * load(chain.pace, k * LANES)
        store(chain.time_price, k * LANES, work.point.time[PRICE, 0] + clock.standing_cost)
    work.time_value[0] = total(time) - clock.seconds


@inner_kernel
def decompose(clock: Deadline, work: Workspace) -> None:
    """L·D·Lᵀ in place, and L⁻¹ times the time gradient. An inverse pivot of 0 pins a node.

    A pivot is the ratio of two leading minors. Their recurrence has no division to wait for.
    """
    chain, inverse, carried = work.chain, 0.0, 0.0
    for k in range(len(work.cells)):
        minor, earlier = 1.0, inverse  # Scaled afresh, before they can overflow.
        for i in range(k * LANES, (k + 1) * LANES):
            diagonal, coupling = chain.inverse_pivot[i + 1], chain.factor[i]
            factor = chain.factor[i] = coupling * inverse
            carried = chain.time_response[i + 1] = chain.time_gradient[i + 1] - factor * carried
            if diagonal == 0:
                inverse, minor, earlier = 0.0, 1.0, 0.0
                continue
            least = LEAST_PIVOT * diagonal * minor
            minor, earlier = diagonal * minor - coupling * coupling * earlier, minor
            minor = minor if minor > least else least
            inverse = chain.inverse_pivot[i + 1] = earlier / minor


@inner_kernel
def solve(clock: Deadline, work: Workspace) -> None:
    """Descend at the present price of time, then change the price as the deadline needs."""
    chain, change, step = work.chain, work.step.squares, work.step.time
    slack, price = work.point.time[SLACK, 0], work.point.time[PRICE, 0]
    count, total_price, carried = len(change) - LANES, price + clock.standing_cost, 0.0
    for i in range(count):
        descent = change[i + 1] - total_price * chain.time_gradient[i + 1]
        carried = change[i + 1] = descent - chain.factor[i] * carried

    delays = responses = spread(0)
    for k in range(len(work.cells)):
        response = load(chain.time_response, k * LANES)
        weighted = response * load(chain.inverse_pivot, k * LANES)
        delays += weighted * load(change, k * LANES)
        responses += weighted * response
    lateness, response = work.time_value[0] + total(delays), total(responses)
    rise = (step[PRICE, 0] + price * lateness) / (slack + price * response)
    step[SLACK, 0], step[PRICE, 0] = rise * response - lateness - slack, rise

    for k in range(len(work.cells) + 1):
        own = load(change, k * LANES) - rise * load(chain.time_response, k * LANES)
        store(change, k * LANES, own * load(chain.inverse_pivot, k * LANES))
    carried = 0.0
    for i in range(count):
        node = np.uintp(count - 1 - i)
        carried = change[node] = change[node] - chain.factor[node] * carried
