"""The battery in the model: its energy above the minimum state of charge is a state variable."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from coastpoint.domain.units import KWH
from coastpoint.energy.powertrain import OFF_WIRE
from coastpoint.energy.sources.source import EnergyStore
from coastpoint.simulator.scoring.limits import CHARGE_TOLERANCE, true_spans
from coastpoint.simulator.scoring.trajectory import Trajectory

# The cost (kWh) of each kWh below the minimum state of charge. With a soft limit, a battery that is
# too small still gives the profile that comes nearest.
SHORTFALL_PENALTY = 100.0
# The cost of refusing a kWh of charging. Free capacity saves at most its own energy, so above 1 the
# model never refuses charging that the simulator would accept.
REFUSAL_PENALTY = 1.1
# Within this share of the capacity of a limit, the next solution may well reach it.
NEAR_LIMIT = 0.01


def nears_charge_limit(trajectory: Trajectory) -> bool:
    """Whether the state of charge can shape the run. If not, a model does not need it."""
    store, state_of_charge = trajectory.route.powertrain.store, trajectory.flows.state_of_charge
    if store is None or state_of_charge is None:
        return False
    room = np.minimum(state_of_charge - store.min_charge, store.max_charge - state_of_charge)
    return bool(room.min() < NEAR_LIMIT)


def add_battery(
    model: pyo.ConcreteModel, reference: Trajectory, store: EnergyStore, energies: list[Any]
) -> tuple[Any, Any]:
    """Returns the regenerated energy that a full battery refuses, and the penalties (kWh)."""
    on_battery = reference.mesh.source == OFF_WIRE
    state_of_charge = np.asarray(reference.flows.state_of_charge)
    capacity, start, margin = (
        store.usable_energy(level) / KWH
        for level in (store.max_charge, store.initial_charge, store.min_charge + CHARGE_TOLERANCE)
    )
    drawn = (np.asarray(reference.flows.on_board) * reference.states.duration).cumsum() / KWH
    stored, charging = start - np.append(0.0, drawn), store.charging_at(state_of_charge) / KWH
    inertia = reference.route.scenario.train.inertial_mass
    auxiliary = reference.route.vehicle.auxiliary_power * inertia / KWH
    # Scale the constraints to m/s² over a cell of mean length, like those on forces.
    scale = KWH / inertia / float(reference.mesh.length.mean())

    model.stored_kwh = pyo.Var(model.nodes, bounds=(None, capacity))
    model.stored_kwh.set_values(dict(enumerate(np.minimum(stored, capacity).tolist())))
    model.stored_kwh[0].fix(start)
    model.refused_kwh = pyo.Var(model.cells, bounds=(0.0, None), initialize=0.0)
    model.shortfall_kwh = pyo.Var(bounds=(0.0, None), initialize=max(-float(stored.min()), 0.0))
    model.reserve_kwh = pyo.Param(mutable=True, initialize=margin)

    model.battery_balance = pyo.Constraint(model.cells)
    for i in model.cells:
        duration = model.time[i + 1] - model.time[i]
        offered = -energies[i] if on_battery[i] else float(charging[i]) * duration
        if reference.dwell is not None and i in model.stops:
            is_charging = not (on_battery[i - 1] and on_battery[i])
            offered += model.dwell[i] * (float(charging[i]) if is_charging else -auxiliary)
        gained = model.stored_kwh[i + 1] - model.stored_kwh[i]
        model.battery_balance[i] = scale * (gained + model.refused_kwh[i] - offered) == 0

    battery_cells = np.flatnonzero(on_battery).tolist()
    model.min_state_of_charge = pyo.Constraint(battery_cells)
    for i in battery_cells:
        above_reserve = model.stored_kwh[i + 1] + model.shortfall_kwh - model.reserve_kwh
        model.min_state_of_charge[i] = scale * above_reserve >= 0
    penalties = SHORTFALL_PENALTY * model.shortfall_kwh
    # Under catenary the battery either ends full or refuses nothing. The reference run decides.
    for first, last in true_spans(~on_battery):
        if state_of_charge[last] > store.max_charge - 1e-9:
            penalties += REFUSAL_PENALTY * (capacity - model.stored_kwh[last])
        else:
            penalties += REFUSAL_PENALTY * sum(model.refused_kwh[i] for i in range(first, last))
    return sum(model.refused_kwh[i] for i in battery_cells), penalties


def energy_deficit_kwh(trajectory: Trajectory) -> float:
    """How far the simulated battery falls below its minimum; 0 if it passes the limit check."""
    store = trajectory.route.powertrain.store
    if store is None or not any(each.limit == "battery" for each in trajectory.violations):
        return 0.0
    return -store.usable_energy(float(np.asarray(trajectory.flows.state_of_charge).min())) / KWH


def has_battery(model: pyo.ConcreteModel) -> bool:
    return hasattr(model, "stored_kwh")


def raise_reserve(model: pyo.ConcreteModel, trajectory: Trajectory) -> bool:
    """Add the simulated deficit to the reserve. False if there is none, or the model has one."""
    deficit = energy_deficit_kwh(trajectory)
    if not deficit or not has_battery(model) or model.shortfall_kwh.value > model.reserve_kwh.value:
        return False
    model.reserve_kwh.value += deficit
    return True
