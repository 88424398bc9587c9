"""The variables and working arrays of an interior-point solve, as kernels see them."""

from typing import Annotated, NamedTuple

from coastpoint.compiled import Floats, cell_kernel
from coastpoint.solvers.fast.lanes import Lanes, reader_of
from coastpoint.solvers.fast.lanes.blocks import Block

# A pivot that cancellation has reduced below this share of its diagonal is raised to it.
MIN_PIVOT = 1e-14

# The right-hand side is linear in the two fields of a `BarrierTarget`, so it is kept as 3 terms.
AFFINE, CENTRING, CORRECTOR = range(3)
PerTerm = Annotated[list[Lanes], 3]


class ConstraintState(Block):
    """One constraint of a cell, written g + slack = 0, and its linearisation.

    The multiplier is per metre. Derivatives are by the squared speeds at the cell's entry and exit,
    with the energy eliminated.
    """

    slack: Lanes
    multiplier: Lanes
    slack_step: Lanes
    multiplier_step: Lanes
    residual: Lanes  # g + slack
    d_entry: Lanes
    d_exit: Lanes
    inverse_slack: Lanes


class CellState(Block):
    """A cell's energy per metre, and what its constraints add up to."""

    energy: Lanes
    energy_step: Lanes
    energy_inverse_pivot: Lanes
    energy_d_entry: Lanes
    energy_d_exit: Lanes
    corrector_weight: Lanes  # The cell's own factor on the second-order correction.
    entry_gradient: PerTerm
    exit_gradient: PerTerm
    energy_gradient: PerTerm


_constraint_at, state_at = reader_of(ConstraintState), reader_of(CellState)


class Iterate(NamedTuple):
    """The variables that do not belong to one cell, or a step in them."""

    speed_squared: Floats
    time_slack: Floats  # Per time constraint (s).
    time_multiplier: Floats  # Per time constraint (J/kg per s).
    departures: Floats  # Per timing point (s).


class MeshArrays(NamedTuple):
    """Arrays per node or per cell, padded to the same length, for recurrences along the route."""

    length: Floats
    is_free: Floats  # 1, or 0 where the node's speed is fixed.
    time_cost: Floats  # The marginal cost of a second spent in the cell.
    speed: Floats
    speed_slope: Floats  # d(a cell's mean speed)/d(the node's squared speed); 0 where fixed.
    pace: Floats  # 1 / the cell's mean speed.
    time_gradient: Floats  # d(running time)/d(the node's squared speed).
    time_column: Floats  # L⁻¹ times `time_gradient`.
    # Until the matrix is factorised in place, these hold its diagonal and its off-diagonal.
    inverse_pivot: Floats
    factor: Floats


class Workspace(NamedTuple):
    cells: Floats  # `CellData` blocks.
    states: Floats  # `CellState` blocks.
    constraints: Floats  # `ConstraintState` blocks, `count` of them for each block of cells.
    count: int
    iterate: Iterate
    step: Iterate
    arrays: MeshArrays
    time_value: Floats  # g of each time constraint.
    route_length: float


@cell_kernel
def constraint_at(work: Workspace, block: int, j: int) -> ConstraintState:
    """Constraint `j` of a block of cells."""
    state: ConstraintState = _constraint_at(work.constraints, block * work.count + j)
    return state
