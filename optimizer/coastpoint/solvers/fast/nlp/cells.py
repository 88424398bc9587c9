"""The data and the functions of one cell.

A cell's variables are the squared speeds at its entry and exit, and its energy per metre. It has
these inequality constraints g ≤ 0, in this order:

0. the bounds on the squared speed at its exit;
1. the limit on traction;
2. the limit on braking;
3. and all further ones: energy ≥ a linear function of the force.

The energy constraints are an epigraph formulation: minimising the energy makes it their maximum.
The cost model says how many there are.
Forces, powers and energies are divided by the train's inertial mass.
"""

from typing import Annotated, NamedTuple

from coastpoint.solvers.fast.lanes import Lanes, reader_of
from coastpoint.solvers.fast.lanes.blocks import Block

SPEED_BOUND, TRACTION_LIMIT, BRAKE_LIMIT, FIRST_ENERGY = range(4)
TRACTION_BOUND, ELECTRIC_BOUND = range(2)
# Stands for an unlimited power (W/kg), so that derivatives stay finite.
UNLIMITED = 1e30


class CellData(Block):
    """The data of a cell. The last block ends with at least one padding cell."""

    is_real: Lanes  # 1, or 0 for a padding cell.
    is_fixed: Lanes  # 1 if the speeds at both ends are fixed.
    length: Lanes
    acceleration_slope: Lanes  # d(acceleration)/d(squared speed at the exit).
    constant_resistance: Lanes
    davis_c: Lanes
    max_acceleration: Lanes
    max_deceleration: Lanes
    max_power: Lanes  # Of the motors and their energy source.
    lower_bound: Lanes  # On the squared speed at the exit.
    inverse_range: Lanes  # 1 / (upper bound − lower bound); 0 if that speed is fixed.
    # From the last iterate: its speed, and the slope and curvature of two bounds on force.
    last_speed: Lanes
    last_slope: Annotated[list[Lanes], 2]
    last_curvature: Annotated[list[Lanes], 2]


cells_at = reader_of(CellData)


class CellMotion(NamedTuple):
    """Mean values over a cell."""

    speed: Lanes
    pace: Lanes  # 1 / speed.
    resistance: Lanes
    force: Lanes


class Constraint(NamedTuple):
    """The function g of g ≤ 0, or for an energy constraint of g − energy ≤ 0.

    It is linear in the cell's mean force. The other derivatives are by its mean speed.
    """

    value: Lanes
    d_force: Lanes
    d_speed: Lanes
    d2_speed: Lanes
    d2_mixed: Lanes  # By force and by speed.
