"""The energy rows of a train whose cost comes from tables."""

from coastpoint.compiled import Floats, cell_kernel, inner_kernel
from coastpoint.simulator.cost_tables import BRAKING, PULLING, cost_at
from coastpoint.solvers.fast.model import DRAWN, MOST_REGENERATED, REGENERATED, Model, Motion, Rows

# A change of force (m/s²) under this says nothing of the curvature.
LEAST_MOVE = 2e-3
# The share of a curvature once met that is still assumed a step later.
FADING = 0.7
# A surcharge sets in within this share of the auxiliaries' power. A charge that is to be held
# drifts by as much, and that is paid for at the premium.
RAMP = 0.03


@inner_kernel
def update_mapped_rows(
    model: Model, multiplier: Floats, motion: Motion, electric: Floats, rows: Rows
) -> None:
    """`electric` is the electric brake's limit in each cell, with two derivatives by speed."""
    mesh, prices, linear_drag = model.mesh, model.prices, model.vehicle.linear_drag
    for i in range(len(mesh.length)):
        force, pace = motion.force[i], motion.pace[i]
        rows.force_bend[i] = 0.0
        for row in (DRAWN, REGENERATED, MOST_REGENERATED):
            side, size, sign, drift = BRAKING, -force, -1.0, 0.0
            if row == DRAWN:
                side, size, sign = PULLING, force, 1.0
            elif row == MOST_REGENERATED:
                size, sign, drift = electric[0, i], 0.0, electric[1, i]
            cost = cost_at(model.tables, prices.table[i], side, size, motion.speed[i])

            # From power to energy per metre.
            share = 1.0 if row == DRAWN else prices.recovered[i]
            power, worth, corner = _priced(model, i, share * cost.power, row == DRAWN)
            worth, corner = share * worth, share * share * corner
            energy = power * pace
            by_speed = (worth * (cost.by_speed + drift * cost.by_force) - energy) * pace
            twice = cost.by_speed_twice + drift * drift * cost.by_force_twice
            twice = (worth * twice - 2 * by_speed) * pace
            by_force = worth * sign * cost.by_force * pace
            if row == DRAWN:
                energy += prices.traction[i] * force
                by_force += prices.traction[i]
            elif row == MOST_REGENERATED:
                twice = worth * pace * cost.by_force * electric[2, i]

            by_speed += by_force * linear_drag
            drag, inertia = mesh.air_drag[i] / 2, motion.inertia[i]
            rows.value[row, i] = energy
            rows.by_entry[row, i] = by_force * (drag - inertia) + by_speed * motion.root_slope[i]
            rows.by_exit[row, i] = by_force * (drag + inertia) + by_speed * motion.root_slope[i + 1]
            rows.speed_terms[0, i] += multiplier[row, i] * by_speed
            rows.speed_terms[1, i] += multiplier[row, i] * twice
            if row != MOST_REGENERATED:
                bend = _bend(
                    rows.memory[row - DRAWN],
                    i,
                    force,
                    by_force,
                    (worth * cost.by_force_twice + corner * cost.by_force * cost.by_force) * pace,
                )
                rows.force_bend[i] += multiplier[row, i] * bend


@cell_kernel
def _priced(model: Model, i: int, power: float, pulling: bool) -> tuple[float, float, float]:
    """What a cell's power costs, and two derivatives. A surcharge sets in over a short ramp."""
    prices, idle = model.prices, model.vehicle.auxiliary_power
    cost, surcharge = prices.worth[i] * power + prices.standing[i], prices.surcharge[i]
    drawn, width = power + idle, RAMP * idle
    if pulling or drawn >= width:
        return cost + surcharge * drawn, prices.worth[i] + surcharge, 0.0
    if drawn <= -width:
        return cost, prices.worth[i], 0.0
    slope = surcharge * (drawn + width) / (2 * width)
    return cost + slope * (drawn + width) / 2, prices.worth[i] + slope, surcharge / (2 * width)


@cell_kernel
def _bend(memory: Floats, i: int, force: float, slope: float, local: float) -> float:
    """The curvature by force, or more if the last steps have met more.

    Tables are nearly straight between their corners, and Newton's method would hop across those.
    """
    moved = abs(force - memory[0, i])
    secant = abs(slope - memory[1, i]) / moved if moved > LEAST_MOVE and memory[1, i] else 0.0
    memory[0, i], memory[1, i], memory[2, i] = force, slope, max(secant, FADING * memory[2, i])
    return max(local, memory[2, i])
