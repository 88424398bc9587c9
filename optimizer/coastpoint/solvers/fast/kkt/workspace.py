"""The variables and working arrays of an interior-point solve, as kernels see them."""

from typing import Annotated, NamedTuple

from coastpoint.compiled import Floats2D, Floats3D, Floats4D
from coastpoint.solvers.fast.lanes import Lanes, reader_of
from coastpoint.solvers.fast.lanes.blocks import Block

# A pivot that cancellation has reduced below this share of its diagonal is raised to it.
MIN_PIVOT = 1e-14

# The right-hand side is linear in the two fields of a `BarrierTarget`, so it is kept as 3 terms.
AFFINE, CENTRING, CORRECTOR = range(3)


class ConstraintState(Block):
    """One constraint of a cell, written g + slack = 0, and its linearisation.

    The multiplier is per metre. Derivatives are by the squared speeds at the cell's entry and exit,
    with the energy eliminated.
    """

    slack: Lanes
    multiplier: Lanes
    residual: Lanes  # g + slack
    d_entry: Lanes
    d_exit: Lanes
    inverse_slack: Lanes


class ConstraintStep(Block):
    slack: Lanes
    multiplier: Lanes


class CellState(Block):
    """A cell's energy per metre, and what its constraints add up to."""

    energy: Lanes
    energy_step: Lanes
    energy_inverse_pivot: Lanes
    energy_d_entry: Lanes
    energy_d_exit: Lanes
    corrector_weight: Lanes  # The cell's own factor on the second-order correction.
    energy_gradient: Annotated[list[Lanes], 3]  # By term.


constraint_at, step_at, state_at = map(reader_of, (ConstraintState, ConstraintStep, CellState))


class Workspace(NamedTuple):
    """The arrays are few, since each one adds to the time of every call, and of compiling it."""

    cells: Floats3D  # `CellData` blocks.
    states: Floats3D  # `CellState` blocks.
    constraints: Floats4D  # For each block of cells, a table of `ConstraintState` blocks.
    steps: Floats4D  # The same for `ConstraintStep`. Only a safeguarded solve keeps these.
    arrays: Floats2D  # By row, and by node or cell. Each row is one block longer than the tables.
    time: Floats2D  # By row, and by time constraint.
    departures: Floats2D  # By row, and by timing point (s).
    route_length: float


# The rows of `Workspace.arrays`.
ROWS = 16
(
    SPEED_SQUARED,
    STEP,  # In the squared speed.
    AFFINE_STEP,  # The predictor's step in it.
    LENGTH,
    IS_FREE,  # 1, or 0 where the node's speed is fixed.
    TIME_COST,  # The marginal cost of a second spent in the cell.
    SPEED,
    SPEED_SLOPE,  # d(a cell's mean speed)/d(the node's squared speed); 0 where fixed.
    PACE,  # 1 / the cell's mean speed.
    TIME_GRADIENT,  # d(running time)/d(the node's squared speed).
    TIME_COLUMN,  # L⁻¹ times that.
    INVERSE_PIVOT,  # Until the matrix is factorised in place, its diagonal,
    FACTOR,  # and its off-diagonal.
    GRADIENT,  # The first of three rows: the Lagrangian's gradient by term, without time's cost.
) = range(ROWS - 2)
# The rows of `Workspace.time`. Slacks and the value g are in s, and multipliers in J/kg per s.
SLACK, MULTIPLIER, SLACK_STEP, MULTIPLIER_STEP, VALUE = range(5)
# The rows of `Workspace.departures`.
DEPARTURE, DEPARTURE_STEP = range(2)
