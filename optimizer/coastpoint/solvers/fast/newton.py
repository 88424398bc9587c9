"""Newton's step in the cells: its right side, and what follows from its change of the squares."""

from typing import NamedTuple

from coastpoint.compiled import cell_kernel, inner_kernel
from coastpoint.solvers.fast.lanes import (
    LANES,
    Lanes,
    greater,
    highest,
    load,
    preceding,
    spread,
    store,
    total,
)
from coastpoint.solvers.fast.linearisation import keep_pull, pulled
from coastpoint.solvers.fast.model import (
    BY_BARRIER,
    BY_CORRECTION,
    FIRST_ENERGY_ROW,
    PLAIN,
    ROWS,
    Linear,
    Workspace,
    cells_at,
    linear_at,
    unknowns_at,
)

# A predictor's step may go this many times as far as the cells' nearest bound.
OVERSHOOT = 2.0
# Time is far from linear in the square of speed, so a step may lower that by this share at most.
MOST_FALL = 0.7


class Aim(NamedTuple):
    barrier: float  # What every product of slack and multiplier should become.
    correction: float  # The share to allow for of the predictor's second-order terms.


class Falls(NamedTuple):
    """The largest shares of themselves that slacks and multipliers would lose in a whole step."""

    primal: float
    dual: float


@inner_kernel
def descend(work: Workspace, aim: Aim) -> None:
    """Put minus the gradient by the squares, without the cost of time, in the step's squares."""
    before = spread(0)
    for k in range(len(work.cells)):
        i, length, linear = k * LANES, cells_at(work.cells, k).length, linear_at(work.linear, k)
        entry = length * _combined(linear.entry_pull, aim)
        leaving = length * _combined(linear.exit_pull, aim)
        pull = entry + preceding(before, leaving)
        store(work.step.squares, i, -pull * load(work.chain.free, i))
        before = leaving


@cell_kernel
def _combined(parts: list[Lanes], aim: Aim) -> Lanes:
    return parts[PLAIN] + aim.barrier * parts[BY_BARRIER] - aim.correction * parts[BY_CORRECTION]


@cell_kernel
def _slack_change(linear: Linear, row: int, entry: Lanes, leaving: Lanes, energy: Lanes) -> Lanes:
    change = linear.residual[row] + linear.by_entry[row] * entry + linear.by_exit[row] * leaving
    return energy - change if row >= FIRST_ENERGY_ROW else -change


@cell_kernel
def _speed_fall(change: Lanes, root_slope: Lanes) -> Lanes:
    return change * root_slope * root_slope * (-16 / MOST_FALL)


@inner_kernel
def predict(work: Workspace) -> tuple[Falls, float, float]:
    """Follow a step that aims at no barrier, only far enough to correct it.

    Leaves each row's change of slack times change of multiplier in the step's multipliers. Also
    returns the sum of those, and that of each change of slack times the multiplier.
    """
    primal = dual = second_order = first_order = spread(0)
    for k in range(len(work.cells)):
        i, cells, linear = k * LANES, cells_at(work.cells, k), linear_at(work.linear, k)
        point, step = unknowns_at(work.point.unknowns, k), unknowns_at(work.step.unknowns, k)
        entry, leaving = load(work.step.squares, i), load(work.step.squares, i + 1)
        energy = linear.energy_pull[PLAIN] * linear.energy_compliance
        primal = greater(primal, _speed_fall(entry, load(work.chain.root_slope, i)))
        pull, counted = (spread(0), spread(0), spread(0)), cells.real / OVERSHOOT
        for row in range(ROWS):
            change = _slack_change(linear, row, entry, leaving, energy)
            share, priced = change * linear.inverse_slack[row], change * point.multiplier[row]
            product = step.multiplier[row] = -priced * (1 + share)
            primal = greater(primal, -share * counted)
            dual = greater(dual, (1 + share) * counted)
            first_order += cells.length * priced
            second_order += cells.length * product
            pull = pulled(pull, linear, row, product * linear.inverse_slack[row])
        keep_pull(linear, BY_CORRECTION, pull)
    return Falls(highest(primal), highest(dual)), total(first_order), total(second_order)


@inner_kernel
def complete(work: Workspace, aim: Aim, bounded: bool) -> Falls:
    """Fill in the step's energies, slacks and multipliers. Their falls count if `bounded`."""
    primal = dual = spread(0)
    for k in range(len(work.cells)):
        i, real, linear = k * LANES, cells_at(work.cells, k).real, linear_at(work.linear, k)
        point, step = unknowns_at(work.point.unknowns, k), unknowns_at(work.step.unknowns, k)
        entry, leaving = load(work.step.squares, i), load(work.step.squares, i + 1)
        energy = _combined(linear.energy_pull, aim) * linear.energy_compliance
        step.energy = energy + linear.energy_by_entry * entry + linear.energy_by_exit * leaving
        primal = greater(primal, _speed_fall(entry, load(work.chain.root_slope, i)))
        for row in range(ROWS):
            multiplier, inverse = point.multiplier[row], linear.inverse_slack[row]
            wanted = aim.barrier - aim.correction * step.multiplier[row]
            change = step.slack[row] = _slack_change(linear, row, entry, leaving, energy)
            step.multiplier[row] = (wanted - multiplier * change) * inverse - multiplier
        for row in range(ROWS if bounded else 0):
            primal = greater(primal, -step.slack[row] * linear.inverse_slack[row] * real)
            dual = greater(dual, -step.multiplier[row] / point.multiplier[row] * real)
    return Falls(highest(primal), highest(dual))


@inner_kernel
def promised_gain(work: Workspace) -> float:
    """The cost of time's part of Newton's decrement, per metre: small only near the optimum."""
    chain, gain = work.chain, spread(0)
    for k in range(len(work.cells)):
        i = k * LANES
        change = load(chain.root_slope, i) * load(work.step.squares, i)
        change += load(chain.root_slope, i + 1) * load(work.step.squares, i + 1)
        pace, price = load(chain.pace, i), abs(load(chain.time_price, i))
        gain += price * load(chain.length, i) * change * change * pace * pace * pace
    return total(gain) / work.route_length
