"""A route divided into cells, each driven at constant acceleration."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, Indices, direct_kernel, inner_kernel, spliced_kernel
from coastpoint.energy.powertrain import CATENARY, OFF_WIRE
from coastpoint.simulator.piecewise import PiecewiseConstant, add_cell_means
from coastpoint.simulator.route import TrackProfile
from coastpoint.simulator.speed_envelope import sample_envelope
from coastpoint.simulator.vehicle import FULL_BRAKE, FULL_TRACTION, Vehicle, applied_force

# Where gravity alone breaks a comfort limit, the limit is widened with this margin (m/s²).
COMFORT_MARGIN = 0.02


class Mesh(NamedTuple):
    """Arrays by cell, except the first three. Forces are divided by the inertial mass."""

    nodes: Floats
    max_speed_squared: Floats  # By node. At the two ends, the v² that the run must have.
    stop_nodes: Indices
    source: Indices  # What feeds the train: `CATENARY` or `OFF_WIRE`.
    length: Floats
    speed_limit: Floats  # With `max_speed_squared`, the speed envelope on this mesh.
    gravity: Floats
    constant_resistance: Floats  # Gravity, curves, starting and Davis A: independent of speed.
    davis_c: Floats
    gravity_range: Floats  # How much gravity and curve resistance vary within the cell.
    acceleration: Floats
    deceleration: Floats
    max_power: Floats  # The maximum power at the wheel that the source allows.


# The nine arrays of floats by cell, as rows of one. This is quicker than iterating over it.
cell_rows = itemgetter(*range(9))


def mesh_of(vehicle: Vehicle, track: TrackProfile, nodes: Floats) -> Mesh:
    """The mesh on `nodes`, which must include the stops."""
    nodes, cells = np.ascontiguousarray(nodes, float), len(nodes) - 1
    stop_nodes, source = np.empty(len(track.stops), np.intp), np.empty(cells, np.intp)
    mesh = Mesh(nodes, np.empty(cells + 1), stop_nodes, source, *cell_rows(np.empty((9, cells))))
    fill_mesh(vehicle, track, mesh)
    return mesh


@direct_kernel
def fill_mesh(vehicle: Vehicle, track: TrackProfile, mesh: Mesh) -> None:
    nodes, length, stop_nodes = mesh.nodes, mesh.length, mesh.stop_nodes
    gravity, resistance, davis_c = mesh.gravity, mesh.constant_resistance, mesh.davis_c
    spread, speed_limit, stops, stop = mesh.gravity_range, mesh.speed_limit, track.stops, 0
    for i in range(len(length)):
        length[i], davis_c[i] = nodes[i + 1] - nodes[i], vehicle.davis_c
        gravity[i], resistance[i], spread[i] = 0.0, vehicle.davis_a, 0.0
        if nodes[i] >= stops[stop]:
            stop_nodes[stop] = i
            stop += 1
    stop_nodes[-1] = len(length)
    for sections, train_length, means, spreads in (
        # Tunnels have nodes at their ends, so their range goes to an array that is filled later.
        (track.tunnel_drag, track.train_length, davis_c, speed_limit),
        (track.gravity, track.train_length, gravity, spread),
        (track.curves, track.train_length, resistance, spread),
        (track.starting, 0.0, resistance, spread),
    ):
        add_cell_means(sections, nodes, train_length, means, spreads)
    envelope, source, max_power = track.speed_envelope, mesh.source, mesh.max_power
    sample_envelope(envelope, nodes, stop_nodes, speed_limit, mesh.max_speed_squared)
    _fill_sources(
        track.unelectrified, track.max_power, track.max_power_off_wire, nodes, source, max_power
    )
    for i in range(len(length)):
        resistance[i] += gravity[i]
        top_speed = max(speed_limit[i], envelope.initial_speed)
        mesh.acceleration[i], mesh.deceleration[i] = _comfort_limits(
            vehicle, resistance[i], davis_c[i], max_power[i], top_speed
        )


@inner_kernel
def _fill_sources(
    gaps: PiecewiseConstant,
    on_wire: PiecewiseConstant,
    off_wire: PiecewiseConstant,
    nodes: Floats,
    source: Indices,
    max_power: Floats,
) -> None:
    """The pantograph is taken to be at the front."""
    (edges, unelectrified), (changes, powers), (own_changes, own_powers) = gaps, on_wire, off_wire
    section = step = own_step = 0
    for i in range(len(source)):
        middle = nodes[i] + (nodes[i + 1] - nodes[i]) / 2
        while section < len(edges) and edges[section] <= middle:
            section += 1
        while step < len(changes) and changes[step] <= middle:
            step += 1
        while own_step < len(own_changes) and own_changes[own_step] <= middle:
            own_step += 1
        source[i] = OFF_WIRE if unelectrified[section] else CATENARY
        max_power[i] = own_powers[own_step] if unelectrified[section] else powers[step]


@spliced_kernel
def _comfort_limits(
    vehicle: Vehicle, constant_resistance: float, davis_c: float, max_power: float, top_speed: float
) -> tuple[float, float]:
    """The train's comfort limits, widened on gradients so steep that it cannot keep them."""
    acceleration, deceleration = vehicle.acceleration, vehicle.deceleration
    for speed in (0.0, top_speed):
        resistance = constant_resistance + speed * (vehicle.davis_b + speed * davis_c)
        if COMFORT_MARGIN - resistance > acceleration:
            braked = applied_force(vehicle, FULL_BRAKE, max_power, speed)[0] - resistance
            acceleration = max(acceleration, braked + COMFORT_MARGIN)
        if COMFORT_MARGIN + resistance > deceleration:
            net_resistance = resistance - applied_force(vehicle, FULL_TRACTION, max_power, speed)[0]
            deceleration = max(deceleration, net_resistance + COMFORT_MARGIN)
    return acceleration, deceleration
