"""One interface for a deadline and for time windows. Each is compiled only when it is used.

Both kinds of `TimeConstraints` have these fields:

- `max_time`: the longest running time (s);
- `time_cost`: the cost of a second in motion, apart from the multipliers (J/kg);
- `weight`: the weight of a time constraint in the barrier (m), as a cell's is its length;
- `size` and `timing_points`: the numbers of constraints and of timing points.

And both have these kernels:

- `initialise` sets the first slacks and multipliers;
- `evaluate` sets the constraints' values, and each cell's marginal cost of time;
- `factorise` factorises the KKT matrix in place;
- `solve` turns the right-hand side in the row `STEP` into the step. On entry,
  `MULTIPLIER_STEP` holds the target for each product of slack and multiplier.
"""

import numpy as np

from coastpoint.compiled import by_first_type
from coastpoint.simulator.problem import Problem, SpeedBounds
from coastpoint.simulator.sweeps import times_at
from coastpoint.simulator.time_windows import LEAST_WINDOW, widened_windows
from coastpoint.solvers.fast.kkt import deadline, windows
from coastpoint.solvers.fast.kkt.deadline import Deadline
from coastpoint.solvers.fast.kkt.initialisation import initialise_time
from coastpoint.solvers.fast.kkt.windows import WindowConstraints

TimeConstraints = Deadline | WindowConstraints

# The time constraints' weight in the barrier, as a share of the route's length.
TIME_WEIGHT = 0.1
# This small cost of a second (J/kg) selects the faster of two runs of equal energy.
TIE_BREAK_COST = 1e-5

initialise = by_first_type({Deadline: initialise_time, WindowConstraints: windows.initialise})
evaluate = by_first_type({Deadline: deadline.evaluate, WindowConstraints: windows.evaluate})
factorise = by_first_type({Deadline: deadline.factorise, WindowConstraints: windows.factorise})
solve = by_first_type({Deadline: deadline.solve, WindowConstraints: windows.solve})


def time_constraints_of(problem: Problem, speed_bounds: SpeedBounds) -> TimeConstraints:
    route, timing, mesh = problem.route, problem.route.timing, speed_bounds.mesh
    weight, auxiliary_power = TIME_WEIGHT * route.length, route.vehicle.auxiliary_power
    if timing is None:
        return Deadline(problem.deadline, TIE_BREAK_COST + auxiliary_power, weight)
    nodes = mesh.nodes.searchsorted(timing.distance)
    # The method needs an interior, so windows of zero width are widened a little.
    widened = widened_windows(timing, times_at(mesh, speed_bounds.fastest, nodes), LEAST_WINDOW)
    latest_departure = np.maximum(
        widened.latest_departure, timing.earliest_departure + LEAST_WINDOW
    )
    is_free = timing.stop & (timing.latest_departure > timing.earliest_departure)
    is_free[-1] = False
    on_departure = -timing.dwell, -timing.earliest_departure, latest_departure
    bound = np.column_stack(
        (-timing.earliest, widened.latest, *np.where(is_free, on_departure, np.inf))
    )
    bound[0] = np.inf
    is_finite = np.isfinite(bound)
    return WindowConstraints(
        problem.deadline,
        TIE_BREAK_COST,
        weight / len(nodes),
        2 * bound.size,
        len(nodes),
        nodes,
        timing.stop,
        is_free,
        (is_finite * (-1.0, 1.0, 1.0, 0.0, 0.0)).ravel(),
        (is_finite * (0.0, 0.0, -1.0, -1.0, 1.0)).ravel(),
        np.where(is_finite, bound, 1.0).ravel(),
        auxiliary_power,
        sigma=np.zeros(bound.size),
        multiplier_estimate=np.zeros(bound.size),
        departure_inverse_pivot=np.zeros(len(nodes)),
        time_d_entry=np.zeros(len(mesh.length)),
        time_d_exit=np.zeros(len(mesh.length)),
        coupling=np.zeros(len(mesh.length)),
    )
