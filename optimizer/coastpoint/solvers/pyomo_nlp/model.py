"""The Pyomo model of a run on one mesh: building it, solving it and reading the solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.errors import InputError, SolverError
from coastpoint.domain.units import KN, KWH
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.problem import LEAST_SPARE_TIME, Problem, Solution, SpeedBounds
from coastpoint.simulator.scoring.trajectory import Trajectory, score_profile
from coastpoint.solvers.pyomo_nlp import constraints
from coastpoint.solvers.pyomo_nlp.backend import IPOPT_FAMILY, Backend
from coastpoint.solvers.pyomo_nlp.battery import add_battery, nears_charge_limit, raise_reserve
from coastpoint.solvers.pyomo_nlp.energy_fit import cell_energies

# In a cell that should coast, traction is penalised by this multiple of its work.
COASTING_PENALTY = 0.5
MAX_RESERVE_RAISES = 6


@dataclass(frozen=True)
class ModelInputs:
    """What a model was built from. The simulator needs it to evaluate the solution."""

    problem: Problem
    mesh: Mesh


def build_model(
    problem: Problem,
    speed_bounds: SpeedBounds,
    start: Floats,
    coasting: Flags | None = None,
    whole: bool = False,
) -> pyo.ConcreteModel:
    """The model on the mesh of `speed_bounds`, initialised at the squared speeds `start`.

    Efficiencies that vary are fitted around that run. Traction is penalised in `coasting` cells.
    Unless the model must be `whole`, it leaves out a battery's limits that the run is far from.
    """
    route, mesh = problem.route, speed_bounds.mesh
    train, vehicle = route.scenario.train, route.vehicle
    per_kn = KN / train.inertial_mass  # The acceleration that one kN gives.

    model = pyo.ConcreteModel(name="Coastpoint run")
    model.coastpoint_inputs = ModelInputs(problem, mesh)
    _add_mesh(model, problem, speed_bounds)
    reference = score_profile(route, mesh, start)
    _add_variables(model, reference, per_kn)
    constraints.add_speed_limits(model, speed_bounds)
    constraints.add_motion(model, vehicle, mesh, per_kn)
    # If all speeds are fixed, the run may take slightly longer than the deadline.
    min_time = speed_bounds.minimum_time * (1 + LEAST_SPARE_TIME)
    constraints.add_timing(model, max(problem.deadline, min_time))
    penalties = 0.0
    if route.timing is not None:
        model.on_time.deactivate()
        penalties = constraints.add_time_windows(model, route.timing, speed_bounds, reference)
    unlimited = np.full(len(mesh.length), np.inf)
    for force, force_limit, supply in (
        (model.traction_kn, vehicle.traction, mesh.max_power),
        (model.electric_brake_kn, vehicle.electric, unlimited),
        (model.friction_brake_kn, vehicle.friction, unlimited),
    ):
        constraints.add_force_limit(model, force, force_limit, per_kn)
        constraints.add_power_limit(model, force, np.minimum(force_limit.power, supply), per_kn)
    constraints.add_braking_adhesion(model, vehicle, mesh, per_kn)
    constraints.add_comfort_limits(model, mesh)
    penalties += _add_energy(model, reference, per_kn, whole or nears_charge_limit(reference))
    if coasting is not None:
        work = sum(model.length[i] * model.traction_kn[i] for i in model.cells if coasting[i])
        penalties += COASTING_PENALTY * KN / KWH * work
    model.objective = pyo.Objective(expr=model.energy_kwh + penalties)
    _add_scaling(model, per_kn)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def solve_model(model: pyo.ConcreteModel, backend: Backend) -> Solution:
    inputs = inputs_of(model)
    powertrain = inputs.problem.route.powertrain
    inertia = inputs.problem.route.scenario.train.inertial_mass
    # In J/kg the objective, and with it the solver's tolerance, is alike for all trains.
    options: dict[str, float | str] = {
        "obj_scaling_factor": KWH / inertia,
        "nlp_scaling_method": "user-scaling",
    }
    try:
        backend.solve(model, options)
    except SolverError:
        if backend.name not in IPOPT_FAMILY:
            raise
        # The adaptive barrier update is usually faster, but it can cycle without converging.
        backend.solve(model, options | {"mu_strategy": "monotone"})
    speeds = np.array([model.speed[i].value for i in model.nodes], float)
    duals = [model.dual.get(constraint) for constraint in model.clock.values()]
    if not model.free_cells or None in duals:
        return Solution(inputs.mesh, speeds**2)
    # With constant efficiencies, a cell's multiplier includes the auxiliary power.
    auxiliary_power = powertrain.auxiliary_power if powertrain.has_constant_efficiencies else 0.0
    prices = np.abs(duals) * KWH - auxiliary_power
    return Solution(inputs.mesh, speeds**2, max(float(prices[-1]), 0.0), cell_multipliers=prices)


def solve_with_battery_reserve(model: pyo.ConcreteModel, backend: Backend) -> Solution:
    """Solve, and repeat with a larger reserve while the battery runs out only in the simulator."""
    route, solution = inputs_of(model).problem.route, solve_model(model, backend)
    for _ in range(MAX_RESERVE_RAISES):
        if not raise_reserve(model, solution.trajectory(route)):
            break
        solution = solve_model(model, backend)
    return solution


def inputs_of(model: pyo.ConcreteModel) -> ModelInputs:
    inputs = getattr(model, "coastpoint_inputs", None)
    if not isinstance(inputs, ModelInputs):
        raise InputError("This model is not Coastpoint's; get one from pyomo_model().")
    return inputs


def _add_mesh(model: pyo.ConcreteModel, problem: Problem, speed_bounds: SpeedBounds) -> None:
    mesh, pinned = speed_bounds.mesh, speed_bounds.pinned
    positions = problem.route.positions(mesh.nodes)
    model.nodes = pyo.RangeSet(0, len(mesh.length))
    model.cells = pyo.RangeSet(0, len(mesh.length) - 1)
    model.free_cells = pyo.Set(initialize=np.flatnonzero(~(pinned[:-1] & pinned[1:])).tolist())
    model.position = pyo.Param(model.nodes, initialize=_indexed(positions))
    model.length = pyo.Param(model.cells, initialize=_indexed(mesh.length))


def _add_variables(model: pyo.ConcreteModel, start: Trajectory, per_kn: float) -> None:
    def force(per_mass: Floats) -> pyo.Var:
        values = _indexed(np.maximum(per_mass, 0.0) / per_kn)
        return pyo.Var(model.cells, bounds=(0.0, None), initialize=values)

    model.speed = pyo.Var(model.nodes, initialize=_indexed(start.speeds))
    model.time = pyo.Var(model.nodes, initialize=_indexed(start.times))
    model.traction_kn = force(start.motor_force)
    model.electric_brake_kn = force(-start.motor_force)
    model.friction_brake_kn = force(start.motor_force - start.states.force)
    for i in model.cells - model.free_cells:
        for variable in (model.traction_kn, model.electric_brake_kn, model.friction_brake_kn):
            variable[i].fix()


def _add_scaling(model: pyo.ConcreteModel, per_kn: float) -> None:
    """Forces in m/s². In kN, the solver's damping would all but freeze those of a heavy train."""
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for name in ("traction_kn", "electric_brake_kn", "friction_brake_kn", "force_parts"):
        if (force := model.component(name)) is not None:
            model.scaling_factor[force] = per_kn


def _add_energy(
    model: pyo.ConcreteModel, reference: Trajectory, per_kn: float, with_battery: bool
) -> Any:
    """Add the net energy at the supply. Returns the battery's penalty terms."""
    route, powertrain, dwell_energy = reference.route, reference.route.powertrain, 0.0
    if route.timing is not None:
        auxiliary_power = route.vehicle.auxiliary_power * route.scenario.train.inertial_mass
        dwell_energy = auxiliary_power / KWH * sum(model.dwell.values())
    refused, penalties = 0.0, 0.0
    if powertrain.has_constant_efficiencies:
        energies = [_constant_efficiency_energy(model, reference)]
    else:
        energies = cell_energies(model, reference, per_kn)
    if powertrain.store is not None and with_battery:
        refused, penalties = add_battery(model, reference, powertrain.store, energies)
    model.energy_kwh = pyo.Expression(expr=sum(energies) + refused + dwell_energy)
    return penalties


def _constant_efficiency_energy(model: pyo.ConcreteModel, reference: Trajectory) -> Any:
    """In kWh, with constant efficiencies. There is no regeneration in a neutral section."""
    route, vehicle = reference.route, reference.route.vehicle
    regenerating = np.flatnonzero(route.powertrain.regenerates(reference.mesh.source)).tolist()
    drawn = sum(model.length[i] * model.traction_kn[i] for i in model.cells)
    braked = sum(model.length[i] * model.electric_brake_kn[i] for i in regenerating)
    driving = drawn / vehicle.traction_efficiency - vehicle.regeneration_efficiency * braked
    auxiliaries = route.powertrain.auxiliary_power * model.time[model.nodes.last()]
    return (KN * driving + auxiliaries) / KWH


def _indexed(values: Floats) -> dict[int, float]:
    return dict(enumerate(values.tolist()))
