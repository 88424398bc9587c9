"""The energies, slacks and multipliers of a starting point that has only its speeds.

Every product of slack and multiplier is set to the barrier parameter, as on the central path.
"""

from typing import Any, NamedTuple

from coastpoint.compiled import Floats, inner_kernel
from coastpoint.solvers.fast.kkt.workspace import (
    MULTIPLIER,
    SLACK,
    VALUE,
    Workspace,
    constraint_at,
    state_at,
)
from coastpoint.solvers.fast.lanes import broadcast, maximum
from coastpoint.solvers.fast.nlp.cells import FIRST_ENERGY, SPEED_BOUND


class Initialisation(NamedTuple):
    barrier: float  # J/kg per metre
    min_slack: float  # m/s²
    min_time_slack: float  # s


ALREADY_INITIALISED = Initialisation(0.0, 0.0, 0.0)


@inner_kernel
def initialise_cells(work: Workspace, start: Initialisation) -> None:
    for k in range(len(work.cells)):
        constraints, energy = work.constraints[k], broadcast(-1e300)
        for j in range(FIRST_ENERGY, len(constraints)):
            energy = maximum(energy, constraint_at(constraints, j).residual + 2 * start.barrier)
        state_at(work.states, k).energy = energy
        for j in range(len(constraints)):
            g = constraint_at(constraints, j)
            slack = g.slack - g.residual
            if j >= FIRST_ENERGY:
                slack += energy
            elif j != SPEED_BOUND:
                slack = maximum(slack, start.min_slack)
            g.slack, g.multiplier = slack, start.barrier / slack


@inner_kernel
def initialise_time(constraints: Any, time: Floats, start: Initialisation) -> None:
    """For either kind of `TimeConstraints`."""
    for j in range(constraints.size):
        slack = time[SLACK, j] = max(start.min_time_slack, -time[VALUE, j])
        time[MULTIPLIER, j] = start.barrier * constraints.weight / slack
