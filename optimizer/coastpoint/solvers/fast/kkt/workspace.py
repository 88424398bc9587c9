"""The variables and working arrays of an interior-point solve, as kernels see them."""

from typing import Annotated, NamedTuple

from coastpoint.compiled import Floats2D, Floats3D
from coastpoint.solvers.fast.lanes import Lanes, reader_of
from coastpoint.solvers.fast.lanes.blocks import Block
from coastpoint.solvers.fast.nlp.cells import CONSTRAINTS

# A pivot that cancellation has reduced below this share of its diagonal is raised to it.
MIN_PIVOT = 1e-14

PerConstraint = Annotated[list[Lanes], CONSTRAINTS]
# The right-hand side is linear in the two fields of a `BarrierTarget`, so it is kept as 3 terms.
AFFINE, CENTRING, CORRECTOR = range(3)


class CellVariables(Block):
    """Each constraint is written g + slack = 0. Energy and multipliers are per metre."""

    energy: Lanes
    slack: PerConstraint
    multiplier: PerConstraint


class Linearisation(Block):
    """A cell's constraints to first order, with the energy eliminated.

    Derivatives are by the squared speeds at the cell's entry and exit.
    """

    residual: PerConstraint  # g + slack
    d_entry: PerConstraint
    d_exit: PerConstraint
    inverse_slack: PerConstraint
    energy_inverse_pivot: Lanes
    energy_d_entry: Lanes
    energy_d_exit: Lanes
    corrector_weight: Lanes  # The cell's own factor on the second-order correction.
    energy_gradient: Annotated[list[Lanes], 3]  # By term.


variables_at, linearisation_at = reader_of(CellVariables), reader_of(Linearisation)


class Workspace(NamedTuple):
    """The arrays are few, since each one adds to the time of every call, and of compiling it."""

    cells: Floats3D  # `CellData` blocks.
    linearisation: Floats3D  # `Linearisation` blocks.
    variables: Floats3D  # `CellVariables` blocks.
    steps: Floats3D  # The same for a step in them.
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
