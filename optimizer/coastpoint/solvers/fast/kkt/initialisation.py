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
    linearisation_at,
    variables_at,
)
from coastpoint.solvers.fast.lanes import broadcast, maximum
from coastpoint.solvers.fast.nlp.cells import CONSTRAINTS, FIRST_ENERGY, SPEED_BOUND


class Initialisation(NamedTuple):
    barrier: float  # J/kg per metre
    min_slack: float  # m/s²
    min_time_slack: float  # s


ALREADY_INITIALISED = Initialisation(0.0, 0.0, 0.0)


@inner_kernel
def initialise_cells(work: Workspace, start: Initialisation) -> None:
    for k in range(len(work.cells)):
        iterate = variables_at(work.variables, k)
        linear, energy = linearisation_at(work.linearisation, k), broadcast(-1e300)
        for j in range(FIRST_ENERGY, CONSTRAINTS):
            energy = maximum(energy, linear.residual[j] + 2 * start.barrier)
        iterate.energy = energy
        for j in range(CONSTRAINTS):
            slack = iterate.slack[j] - linear.residual[j]
            if j >= FIRST_ENERGY:
                slack += energy
            elif j != SPEED_BOUND:
                slack = maximum(slack, start.min_slack)
            iterate.slack[j], iterate.multiplier[j] = slack, start.barrier / slack


@inner_kernel
def initialise_time(constraints: Any, time: Floats, start: Initialisation) -> None:
    """For either kind of `TimeConstraints`."""
    for j in range(constraints.size):
        slack = time[SLACK, j] = max(start.min_time_slack, -time[VALUE, j])
        time[MULTIPLIER, j] = start.barrier * constraints.weight / slack
