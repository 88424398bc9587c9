"""A posteriori estimates of each cell's discretisation error in energy."""

import math

import numpy as np

from coastpoint.compiled import Floats, cell_kernel, inner_kernel, variable
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.problem import Solution
from coastpoint.simulator.route import Route
from coastpoint.simulator.scoring.cell_states import CellStates
from coastpoint.simulator.scoring.regimes import FORCE_THRESHOLD
from coastpoint.simulator.vehicle import ForceLimit, Vehicle, available_force, averaging_error

# Where the net energy is near zero, errors are compared with this share of the work at the wheel.
MIN_ENERGY_SHARE = 0.01
# An approximate solution is at a speed limit if it has this share of the squared limit.
AT_LIMIT = 0.99


@inner_kernel
def estimate_errors(
    vehicle: Vehicle,
    mesh: Mesh,
    speed_squared: Floats,
    states: CellStates,
    time_multiplier: Floats,
    errors: Floats,
) -> tuple[float, float]:
    """Add to each cell's error (J/kg). Returns the energy to compare with, and the total error."""
    net = work = total = crest = 0.0
    base_speed_squared = (vehicle.electric.power / vehicle.electric.pieces[0, 1]) ** 2
    exit_at_bound = variable(True)
    for i in range(len(errors)):
        length, force, speed = mesh.length[i], states.force[i], states.speed[i]
        entry, exit_ = speed_squared[i], speed_squared[i + 1]
        entry_at_bound, exit_at_bound = exit_at_bound, _is_at_bound(mesh, speed_squared, i + 1)
        time_cost = abs(time_multiplier[i] + vehicle.auxiliary_power)
        delay = _switching_delay(mesh, states, i, entry_at_bound, exit_at_bound)
        previous, crest = crest, _crest_error(vehicle, mesh, states, time_cost, i)
        error = time_cost * delay * length * length / (speed * speed * speed)
        error += (previous + crest) / 2
        if mesh.gravity_range[i] > 0 and _must_hold_speed(mesh, entry, exit_, i):
            error += length * averaging_error(
                vehicle, mesh.max_power[i], speed, force, mesh.gravity_range[i]
            )
        force_limit = vehicle.traction if force > 0 else vehicle.electric
        if len(force_limit.pieces) > 1 or (force < 0 and exit_ < base_speed_squared < entry):
            error += length * _force_curve_error(force_limit, abs(force), entry, exit_)
        errors[i] += error
        total += errors[i]

        drawn = max(force, 0.0) / vehicle.traction_efficiency
        regenerated = min(max(-force, 0.0), states.max_electric_brake[i])
        net += length * (drawn - regenerated * vehicle.regeneration_efficiency)
        net += vehicle.auxiliary_power * states.duration[i]
        work += length * abs(force)
    return max(abs(net), MIN_ENERGY_SHARE * work), total


@cell_kernel
def _is_at_bound(mesh: Mesh, speed_squared: Floats, node: int) -> bool:
    """Whether a stop or a change of limit fixes the speed at a node, and so any switch there."""
    if node == len(mesh.length) or mesh.max_speed_squared[node] == 0:
        return True
    changes = mesh.speed_limit[node - 1] != mesh.speed_limit[node]
    return changes and speed_squared[node] >= AT_LIMIT * mesh.max_speed_squared[node]


@cell_kernel
def _switching_delay(
    mesh: Mesh, states: CellStates, i: int, entry_at_bound: bool, exit_at_bound: bool
) -> float:
    """A switch of regime inside a cell is averaged over it, which loses this times Δs²/v³ of time.

    That is at most Δa/8. A switch changes both the acceleration and the force, and a change of
    gradient only one of them. Next to a node at its bound, a whole short phase can lie in one cell.
    """
    force, acceleration, jumps = states.force[i], states.acceleration[i], mesh.gravity_range[i] / 2
    for neighbour, at_bound in ((i - 1, entry_at_bound), (i + 1, exit_at_bound)):
        if not at_bound:
            jump = abs(states.acceleration[neighbour] - acceleration)
            jumps += min(jump, abs(states.force[neighbour] - force))
    used = unused = 0.0
    if entry_at_bound and force > 0:
        used = min(force, acceleration)
        unused = min(states.max_traction[i] - force, mesh.acceleration[i] - acceleration)
    elif exit_at_bound and force < 0:
        electric = states.max_electric_brake[i]
        lower, upper = (0.0, electric) if -force < electric else (electric, states.max_brake[i])
        used = min(-force - lower, -acceleration)
        unused = min(upper + force, mesh.deceleration[i] + acceleration)
    return max(jumps / 24, used * unused / (2 * (used + unused)) if min(used, unused) > 0 else 0.0)


@cell_kernel
def _crest_error(
    vehicle: Vehicle, mesh: Mesh, states: CellStates, time_cost: float, i: int
) -> float:
    """The gain from a dip in speed around the cell's exit that is too short for the mesh.

    Where traction turns into braking at constant speed, coasting for a few metres saves both.
    The same holds where the friction brake is added to the electric brake.
    """
    if i + 1 == len(mesh.length) or states.force[i] <= states.force[i + 1]:
        return 0.0
    gain, speed, regeneration = 0.0, states.speed[i], vehicle.regeneration_efficiency
    max_slowing = mesh.deceleration[i] + states.acceleration[i]
    max_recovery = mesh.acceleration[i + 1] - states.acceleration[i + 1]
    round_trip_loss = 1 / vehicle.traction_efficiency - regeneration
    for brake, saving in ((0.0, round_trip_loss), (1.0, regeneration)):
        above = min(states.force[i] + brake * states.max_electric_brake[i], max_slowing)
        below = min(-states.force[i + 1] - brake * states.max_electric_brake[i + 1], max_recovery)
        if min(above, below) > 0:
            # Leaving out the work W saves `saving`·W, and loses time that costs `delay`·W² / 2.
            delay = time_cost * (1 / above + 1 / below) / (speed * speed * speed)
            work = min(saving / delay, above * mesh.length[i], below * mesh.length[i + 1])
            gain += work * (saving - delay * work / 2)
    return gain


@inner_kernel
def _must_hold_speed(mesh: Mesh, entry: float, exit_: float, i: int) -> bool:
    """Whether the speed cannot vary with the gradient inside a cell: at a limit, or near rest."""
    headroom = mesh.speed_limit[i] * mesh.speed_limit[i] - max(entry, exit_)
    return min(headroom / 2, entry, exit_) < mesh.gravity_range[i] * mesh.length[i]


@inner_kernel
def _force_curve_error(force_limit: ForceLimit, force: float, entry: float, exit_: float) -> float:
    """The error in force from evaluating an active force–speed curve only at the mean speed."""
    first, last = math.sqrt(entry), math.sqrt(exit_)
    before, after = available_force(force_limit, first)[0], available_force(force_limit, last)[0]
    middle = available_force(force_limit, (first + last) / 2)[0]
    excess = max(force - min(before, middle, after), 0.0)
    return min(abs(before + after - 2 * middle), 2 * excess) / 4


def efficiency_errors(
    route: Route, solution: Solution, of_traction_switches: bool = True
) -> Floats:
    """Each cell's error (J/kg) from evaluating the efficiency at one speed and one force.

    Two-point Gauss quadrature shows the effect of the speed varying within the cell. And a switch
    of regime is averaged into a part load that neither regime has. In traction, a method that uses
    `pulses` can leave that out, since it gets a node at the switch.
    """
    mesh, speed_squared, states = solution.mesh, solution.speed_squared, solution.states(route)
    if route.powertrain.is_piecewise_linear:
        return np.zeros(len(mesh.length))
    force = np.maximum(states.force, -states.max_electric_brake)
    before, after = np.concatenate((force[:1], force[:-1])), np.concatenate((force[1:], force[-1:]))
    between = ((force - before) * (after - force) > 0) & (of_traction_switches | (force < 0))
    # A cell that coasts has no efficiency to be wrong about.
    cells = np.flatnonzero(np.abs(force) > FORCE_THRESHOLD)
    force, before, after, between = force[cells], before[cells], after[cells], between[cells]
    inertia, speed = route.scenario.train.inertial_mass, states.speed[cells]
    offset = (np.sqrt(speed_squared[cells]) - speed) / math.sqrt(3)
    mean, first, last, as_before, as_after = route.powertrain.steady_powers(
        mesh.source[cells],
        inertia * np.array([force, force, force, before, after]),
        np.array([speed, speed - offset, speed + offset, speed, speed]),
    )
    share = (force - before) / np.where(between, after - before, 1.0)
    part_load = between * np.maximum(mean - as_before - share * (as_after - as_before), 0.0)
    errors = np.zeros(len(mesh.length))
    errors[cells] = np.abs((first + last) / 2 - mean) + part_load
    return errors * states.duration / inertia
