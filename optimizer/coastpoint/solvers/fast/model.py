"""The problem on one mesh, and the arrays that describe its rows."""

from typing import NamedTuple

from coastpoint.compiled import Flags, Floats, Indices
from coastpoint.simulator.cost_tables import CostTables
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.vehicle import Vehicle

ROWS = 6
TOP_SPEED, MOST_TRACTION, MOST_BRAKING, DRAWN, REGENERATED, MOST_REGENERATED = range(ROWS)
FIRST_ENERGY_ROW = DRAWN


class Prices(NamedTuple):
    """What steers each cell of a train with cost tables."""

    table: Indices  # The source whose table holds.
    regeneration: Floats  # The most braking power that the source takes up.
    worth: Floats  # Of a joule from the cell's source.
    surcharge: Floats  # On top of that, for a joule drawn but not for one returned.
    standing: Floats  # An extra cost of a second (J/kg).
    traction: Floats  # An extra cost of a joule of traction.
    recovered: Floats  # The share of the table's regeneration that is counted on.


class Model(NamedTuple):
    """The problem on one mesh."""

    vehicle: Vehicle
    mesh: Mesh
    floor: Floats  # The least square of speed at each node.
    inverse_top: Floats  # One over the range from there to the highest; 0 where pinned.
    pinned: Flags
    deadline: float
    standing_cost: float  # What a second costs whatever the deadline (J/kg).
    tables: CostTables  # Empty if the efficiencies are constant.
    prices: Prices


class Motion(NamedTuple):
    """Each cell's mean speed and force, and what their derivatives need."""

    root_slope: Floats  # At each node: d(mean speed)/d(square); 0 where pinned.
    speed: Floats
    pace: Floats
    inertia: Floats  # d(acceleration)/d(exit square).
    resistance: Floats
    force: Floats


class Rows(NamedTuple):
    """Values and derivatives by row and cell."""

    value: Floats
    by_entry: Floats
    by_exit: Floats
    # For each cell, the first and second derivative by mean speed of the multiplier-weighted sum.
    speed_terms: Floats
    force_bend: Floats  # Its second derivative by force.
    time_value: Floats  # Of each limit on time.
    time_price: Floats  # What a second costs in each cell.
    memory: Floats  # For two energy rows: the last force, slope and curvature of each cell.
    # Room for two functions of speed, each with two derivatives.
    curves: Floats
