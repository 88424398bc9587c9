"""The Pyomo model of a run on one mesh: its variables, its energy, and reading its answer."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from coastpoint.compiled import Floats
from coastpoint.domain.errors import InputError
from coastpoint.domain.train import Train
from coastpoint.domain.units import KN, KWH
from coastpoint.simulator.problem import LEAST_SPARE_TIME, Corridor, Problem, Solution
from coastpoint.simulator.scoring import Score, score_profile
from coastpoint.solvers.optimal_control import constraints
from coastpoint.solvers.optimal_control.backend import Backend


@dataclass(frozen=True)
class Origin:
    """What a model was built from, which its answer is scored against."""

    problem: Problem
    corridor: Corridor


def build_model(problem: Problem, corridor: Corridor, start: Floats) -> pyo.ConcreteModel:
    """The model on the corridor's mesh, with its variables set to the squares of speed `start`."""
    route, mesh = problem.route, corridor.mesh
    train, vehicle = route.scenario.train, route.vehicle
    per_kn = KN / train.inertial_mass  # The acceleration that one kN gives.

    model = pyo.ConcreteModel(name="Coastpoint run")
    model.coastpoint_origin = Origin(problem, corridor)
    _add_mesh(model, problem, corridor)
    _add_variables(model, score_profile(route, mesh, start))
    constraints.add_speed_limits(model, corridor)
    constraints.add_motion(model, vehicle, mesh, per_kn)
    # A corridor without any choice may take a hair longer than the deadline.
    least_time = corridor.minimum_time * (1 + LEAST_SPARE_TIME)
    constraints.add_timing(model, max(problem.deadline, least_time))
    for force, envelope in (
        (model.traction_kn, vehicle.traction),
        (model.electric_brake_kn, vehicle.electric),
        (model.friction_brake_kn, vehicle.friction),
    ):
        constraints.add_force_limit(model, force, envelope, per_kn)
        constraints.add_power_limit(model, force, envelope, per_kn)
    constraints.add_comfort_limits(model, mesh)
    _add_energy(model, train)
    model.objective = pyo.Objective(expr=model.energy_kwh)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def solve_model(model: pyo.ConcreteModel, backend: Backend) -> Solution:
    origin = origin_of(model)
    inertia = origin.problem.route.scenario.train.inertial_mass
    # In J/kg the objective, and with it the solver's tolerance, is alike for all trains.
    backend.solve(model, {"obj_scaling_factor": KWH / inertia})
    speeds = np.array([model.speed[i].value for i in model.nodes], float)
    dual = model.dual.get(model.on_time) if model.free_cells else None
    price = None if dual is None else abs(dual) * KWH
    return Solution(origin.corridor.mesh, speeds**2, price)


def origin_of(model: pyo.ConcreteModel) -> Origin:
    origin = getattr(model, "coastpoint_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("This model is not Coastpoint's; get one from pyomo_model().")
    return origin


def _add_mesh(model: pyo.ConcreteModel, problem: Problem, corridor: Corridor) -> None:
    mesh, pinned = corridor.mesh, corridor.pinned
    model.nodes = pyo.RangeSet(0, len(mesh.length))
    model.cells = pyo.RangeSet(0, len(mesh.length) - 1)
    model.free_cells = pyo.Set(initialize=np.flatnonzero(~(pinned[:-1] & pinned[1:])).tolist())
    model.position = pyo.Param(
        model.nodes, initialize=_indexed(problem.route.positions(mesh.nodes))
    )
    model.length = pyo.Param(model.cells, initialize=_indexed(mesh.length))


def _add_variables(model: pyo.ConcreteModel, start: Score) -> None:
    def force(work: Floats) -> pyo.Var:
        values = _indexed(work / start.mesh.length / KN)
        return pyo.Var(model.cells, bounds=(0.0, None), initialize=values)

    model.speed = pyo.Var(model.nodes, initialize=_indexed(start.speeds))
    model.time = pyo.Var(model.nodes, initialize=_indexed(start.times))
    model.traction_kn = force(start.traction_work)
    model.electric_brake_kn = force(start.electric_brake_work)
    model.friction_brake_kn = force(start.friction_brake_work)
    for i in model.cells - model.free_cells:
        for settled in (model.traction_kn, model.electric_brake_kn, model.friction_brake_kn):
            settled[i].fix()


def _add_energy(model: pyo.ConcreteModel, train: Train) -> None:
    """Net energy at the supply, as `energy.drivetrain` counts it."""
    drawn = sum(model.length[i] * model.traction_kn[i] for i in model.cells)
    braked = sum(model.length[i] * model.electric_brake_kn[i] for i in model.cells)
    driving = drawn / train.traction_efficiency - train.regeneration_efficiency * braked
    auxiliaries = train.auxiliary_power * model.time[model.nodes.last()]
    model.energy_kwh = pyo.Expression(expr=(KN * driving + auxiliaries) / KWH)


def _indexed(values: Floats) -> dict[int, float]:
    return dict(enumerate(values.tolist()))
