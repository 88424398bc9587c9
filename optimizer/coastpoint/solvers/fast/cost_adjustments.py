"""The cost model for one mesh, with the adjustments that the outer iterations make to it."""

import math
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.energy.powertrain import CHARGING
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.route import Route
from coastpoint.simulator.scoring.trajectory import Trajectory
from coastpoint.solvers.cost_tables import cost_tables
from coastpoint.solvers.fast.kkt.assembly import CostModel
from coastpoint.solvers.fast.nlp.constraints import EfficiencyCost
from coastpoint.solvers.fast.nlp.tabulated_cost import CostWeights, TabulatedCost

# The extra cost of a joule of traction in a cell that should coast.
COASTING_PENALTY = 0.3
# Two runs charge alike if they differ on at most this share of the route. They differ where only
# one of them charges, or where the most that their stores can take in differs by over this share.
SAME_CHARGING = 0.01
# Beyond these, the weight of stored energy has almost no further effect.
MIN_LOG_WEIGHT, MAX_LOG_WEIGHT = -7.0, 4.0


class SocMultiplier(NamedTuple):
    """The multiplier of a bound on the state of charge (SoC).

    From distance `start` to `end`, stored energy is weighted by exp(`log_weight`) in the objective.
    From `active_from` on, the weight applies only to energy drawn: the state of charge is at its
    lower bound there, so it must not fall, but raising it gains nothing.
    """

    start: float
    end: float
    active_from: float = math.inf
    log_weight: float = 0.0


class PartLoadPenalty(NamedTuple):
    """The part-load losses that the convex tables leave out, in the cells between `nodes`."""

    nodes: Floats
    traction: Floats  # Per joule at the wheel.
    regeneration: Floats  # As a share of the energy that the tables regenerate.


class CostAdjustments(NamedTuple):
    previous: Trajectory | None = None  # The state of charge is assumed to follow this run's.
    soc_multipliers: tuple[SocMultiplier, ...] = ()
    part_load: PartLoadPenalty | None = None


def cost_model(
    route: Route, mesh: Mesh, adjustments: CostAdjustments, coasting: Flags | None
) -> CostModel:
    vehicle = route.vehicle
    if route.has_uniform_efficiencies:
        return EfficiencyCost(vehicle.traction_efficiency, vehicle.regeneration_efficiency)
    weights = _cost_weights(route, mesh, adjustments, coasting)
    tables = cost_tables(route)
    # A warm start needs the same constraints on every mesh, so the weights cannot decide this.
    has_draw_weight = any(each.active_from < math.inf for each in adjustments.soc_multipliers)
    size = len(tables.lines) + 1 + has_draw_weight
    return TabulatedCost(
        tables.lines,
        tables.traction_lines,
        tables.speed_step,
        weights,
        vehicle.auxiliary_power,
        size,
    )


def _cost_weights(
    route: Route, mesh: Mesh, adjustments: CostAdjustments, coasting: Flags | None
) -> CostWeights:
    count, middles = len(mesh.length), mesh.nodes[:-1] + mesh.length / 2
    zero, one = np.zeros(count), np.ones(count)
    penalty, share = zero, one
    if (part_load := adjustments.part_load) is not None:
        cells = part_load.nodes.searchsorted(middles) - 1
        penalty, share = part_load.traction[cells], 1 - part_load.regeneration[cells]
    if coasting is not None:
        penalty = np.where(coasting, COASTING_PENALTY, 0.0)
    if route.powertrain.store is None:
        return CostWeights(mesh.source, np.full(count, np.inf), one, one, zero, penalty, share)

    vehicle = route.vehicle
    on_store = route.powertrain.draws_on_store(mesh.source)
    log_weights = np.zeros((2, count))
    for start, end, active_from, log_weight in adjustments.soc_multipliers:
        inside = (middles > start) & (middles < end)
        log_weights += log_weight * np.array([inside, inside & (middles < active_from)])
    weight_drawn, weight_stored = np.exp(np.clip(log_weights, MIN_LOG_WEIGHT, MAX_LOG_WEIGHT))
    charging, intake = _charging_powers(route, adjustments.previous, middles)
    braking = (intake + vehicle.auxiliary_power) / max(vehicle.regeneration_efficiency, 1e-9)
    return CostWeights(
        table=np.where(~on_store & (charging > 0), CHARGING, mesh.source),
        max_regeneration=np.where(on_store, braking, np.inf),
        energy_weight=np.where(on_store, weight_stored, 1.0),
        draw_weight=np.where(on_store, weight_drawn, 1.0),
        # Under the catenary, each second charges the store.
        time_cost=(1 - weight_stored) * np.where(on_store, 0.0, charging),
        traction_penalty=weight_drawn * penalty,
        regeneration_share=share,
    )


def has_same_charging(assumed: Trajectory, found: Trajectory) -> bool:
    """Whether a run charges its store much as the run did that its cost model assumed."""
    middles, length = found.mesh.nodes[:-1] + found.mesh.length / 2, found.mesh.length
    (charging, intake), (its_charging, its_intake) = (
        _charging_powers(found.route, run, middles) for run in (assumed, found)
    )
    differs = np.where(
        found.route.powertrain.draws_on_store(found.mesh.source),
        np.abs(intake - its_intake) > SAME_CHARGING * its_intake,
        (charging > 0) != (its_charging > 0),
    )
    return bool(differs @ length <= SAME_CHARGING * length.sum())


def _charging_powers(route: Route, run: Trajectory | None, at: Floats) -> tuple[Floats, Floats]:
    """At these distances of a run, the store's charging power and its greatest possible (W/kg)."""
    store, inertia = route.powertrain.store, route.scenario.train.inertial_mass
    if store is None or run is None:
        return np.zeros(len(at)), np.full(len(at), np.inf)
    cells = run.mesh.nodes.searchsorted(at) - 1
    charging = np.maximum(-np.asarray(run.flows.on_board)[cells], 0.0)
    max_intake = store.max_intake(np.asarray(run.flows.state_of_charge)[cells])
    return charging / inertia, max_intake / inertia
