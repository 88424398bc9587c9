"""Time windows: the time is a second state variable, beside the squared speed.

Each timing point has five constraints, and a departure that is not fixed is a variable. The
constraints are elastic: each may be violated at a high L1 penalty. So a timetable that cannot be
kept still gives a run, which shows where it fails.

A Riccati recursion solves the Newton system, in time linear in the number of cells and points.
It carries the Hessian P and the gradient q of the cost-to-go backwards along the route. Their
suffixes are v for the squared speed and t for the time.
"""

from typing import NamedTuple

from coastpoint.compiled import Flags, Floats, Indices, inner_kernel, spliced_kernel
from coastpoint.simulator.time_windows import MISSED_WINDOW_PENALTY
from coastpoint.solvers.fast.kkt.initialisation import Initialisation, initialise_time
from coastpoint.solvers.fast.kkt.workspace import (
    DEPARTURE,
    DEPARTURE_STEP,
    FACTOR,
    INVERSE_PIVOT,
    LENGTH,
    MIN_PIVOT,
    MULTIPLIER,
    MULTIPLIER_STEP,
    PACE,
    SLACK,
    SLACK_STEP,
    SPEED_SLOPE,
    STEP,
    TIME_COST,
    TIME_GRADIENT,
    VALUE,
    Workspace,
)

KINDS = 5
EARLIEST, LATEST, DWELL, EARLIEST_DEPARTURE, LATEST_DEPARTURE = range(KINDS)


class WindowConstraints(NamedTuple):
    """The constraints `d_arrival`·arrival + `d_departure`·departure − `bound` − elastic ≤ 0.

    That of a point and a kind has the index `KINDS`·point + kind. After these n come n more,
    −elastic ≤ 0, whose slacks are the elastic variables themselves. `TimeConstraints` explains
    the first five fields.
    """

    max_time: float
    time_cost: float
    weight: float
    size: int
    timing_points: int
    nodes: Indices
    is_stop: Flags
    is_free: Flags  # Whether the departure is a variable.
    d_arrival: Floats
    d_departure: Floats
    bound: Floats
    auxiliary_power: float  # Is drawn until the last arrival, also at stops (W/kg).
    # Working arrays: two per constraint, one per point, and three per cell.
    sigma: Floats  # Multiplier / slack, with the elastic variable eliminated.
    multiplier_estimate: Floats
    departure_inverse_pivot: Floats
    time_d_entry: Floats
    time_d_exit: Floats
    coupling: Floats


@inner_kernel
def initialise(windows: WindowConstraints, time: Floats, start: Initialisation) -> None:
    """The multipliers of a constraint and of its elastic variable add up to the penalty."""
    initialise_time(windows, time, start)
    slack, multiplier, n = time[SLACK], time[MULTIPLIER], len(windows.bound)
    for j in range(n):
        multiplier[j] = min(multiplier[j], MISSED_WINDOW_PENALTY / 2)
        multiplier[n + j] = MISSED_WINDOW_PENALTY - multiplier[j]
        slack[n + j] = start.barrier * windows.weight / multiplier[n + j]


@inner_kernel
def evaluate(windows: WindowConstraints, work: Workspace) -> None:
    arrays, time, n, now = work.arrays, work.time, len(windows.bound), 0.0
    for p in range(len(windows.nodes)):
        for i in range(windows.nodes[max(p - 1, 0)], windows.nodes[p]):
            now += arrays[LENGTH, i] * arrays[PACE, i]
        departure = work.departures[DEPARTURE, p]
        for j in range(KINDS * p, KINDS * (p + 1)):
            value = windows.d_arrival[j] * now + windows.d_departure[j] * departure
            elastic = time[SLACK, n + j]
            time[VALUE, j] = value - windows.bound[j] - elastic
            time[VALUE, n + j] = -elastic
        if windows.is_stop[p]:
            now = departure
    costate = windows.auxiliary_power
    for p in range(len(windows.nodes) - 1, 0, -1):
        if windows.is_stop[p] and p < len(windows.nodes) - 1:
            costate = 0.0
        for j in range(KINDS * p, KINDS * (p + 1)):
            costate += windows.d_arrival[j] * time[MULTIPLIER, j]
        for i in range(windows.nodes[p - 1], windows.nodes[p]):
            arrays[TIME_COST, i] = costate + windows.time_cost


@inner_kernel
def factorise(windows: WindowConstraints, work: Workspace) -> None:
    """The backward recursion for the Hessian of the cost-to-go."""
    slack, multiplier = work.time[SLACK], work.time[MULTIPLIER]
    arrays, n = work.arrays, len(windows.bound)
    for j in range(n):
        windows.sigma[j] = 1 / (slack[j] / multiplier[j] + slack[n + j] / multiplier[n + j])
    p_vv = p_vt = p_tt = 0.0
    for p in range(len(windows.nodes) - 1, 0, -1):
        first = KINDS * p
        if windows.is_stop[p]:
            departure = p_tt + _curvature(windows, first + EARLIEST_DEPARTURE)
            departure += _curvature(windows, first + LATEST_DEPARTURE)
            dwell = windows.sigma[first + DWELL]
            inverse = 1 / (departure + dwell) if windows.is_free[p] else 0.0
            windows.departure_inverse_pivot[p] = inverse
            p_vt, p_tt = 0.0, dwell * departure * inverse
        p_tt += _curvature(windows, first + EARLIEST) + _curvature(windows, first + LATEST)
        for i in range(windows.nodes[p] - 1, windows.nodes[p - 1] - 1, -1):
            d_speed = -arrays[LENGTH, i] * arrays[PACE, i] * arrays[PACE, i]
            d_entry = windows.time_d_entry[i] = d_speed * arrays[SPEED_SLOPE, i]
            d_exit = windows.time_d_exit[i] = d_speed * arrays[SPEED_SLOPE, i + 1]
            diagonal, off_diagonal = arrays[INVERSE_PIVOT, i + 1], arrays[FACTOR, i]
            hessian = max(diagonal + p_vv, MIN_PIVOT * diagonal)
            coupling = windows.coupling[i] = p_vt + d_exit * p_tt
            pivot = max(hessian + d_exit * (p_vt + coupling), MIN_PIVOT * hessian)
            inverse = arrays[INVERSE_PIVOT, i + 1] = 1 / pivot if diagonal else 0.0
            if inverse:
                p_tt = max(p_tt * hessian - p_vt * p_vt, 0.0) * inverse
            p_vt = d_entry * p_tt - off_diagonal * coupling * inverse
            p_vv = d_entry * p_vt - off_diagonal * (d_entry * coupling + off_diagonal) * inverse


@inner_kernel
def _curvature(windows: WindowConstraints, j: int) -> float:
    """A constraint's term in the Hessian. One with no finite bound has no gradient, and so none."""
    return windows.sigma[j] if windows.d_arrival[j] or windows.d_departure[j] else 0.0


@inner_kernel
def solve(windows: WindowConstraints, work: Workspace) -> None:
    time, n = work.time, len(windows.bound)
    multiplier, target = time[MULTIPLIER], time[MULTIPLIER_STEP]
    for j in range(n):
        value = time[VALUE, j] + time[SLACK, n + j]
        residual = value + target[j] / multiplier[j] - target[n + j] / multiplier[n + j]
        windows.multiplier_estimate[j] = multiplier[j] + windows.sigma[j] * residual
    _backward_pass(windows, work.arrays, work.departures[DEPARTURE_STEP])
    _forward_pass(windows, work.arrays, time, work.departures[DEPARTURE_STEP])


@spliced_kernel
def _backward_pass(windows: WindowConstraints, arrays: Floats, departure_steps: Floats) -> None:
    """The gradient of the cost-to-go. Each variable's own gradient is left in its step."""
    q_v, q_t = 0.0, windows.auxiliary_power
    for p in range(len(windows.nodes) - 1, 0, -1):
        first = KINDS * p
        if windows.is_stop[p] and p < len(windows.nodes) - 1:
            for j in range(first, first + KINDS):
                q_t += windows.d_departure[j] * windows.multiplier_estimate[j]
            departure_steps[p] = q_t
            q_t *= windows.sigma[first + DWELL] * windows.departure_inverse_pivot[p]
        for j in range(first, first + KINDS):
            q_t += windows.d_arrival[j] * windows.multiplier_estimate[j]
        for i in range(windows.nodes[p] - 1, windows.nodes[p - 1] - 1, -1):
            local = windows.time_cost * arrays[TIME_GRADIENT, i + 1] - arrays[STEP, i + 1]
            gradient = arrays[STEP, i + 1] = local + q_v + windows.time_d_exit[i] * q_t
            q_t -= windows.coupling[i] * arrays[INVERSE_PIVOT, i + 1] * gradient
            q_v = windows.time_d_entry[i] * q_t
            q_v -= arrays[FACTOR, i] * arrays[INVERSE_PIVOT, i + 1] * gradient


@spliced_kernel
def _forward_pass(
    windows: WindowConstraints, arrays: Floats, time: Floats, departure_steps: Floats
) -> None:
    """The step itself: `dv` in the squared speed, and `dt` in the time."""
    n, dv, dt = len(windows.bound), 0.0, 0.0
    for p in range(len(windows.nodes)):
        for i in range(windows.nodes[max(p - 1, 0)], windows.nodes[p]):
            dt += windows.time_d_entry[i] * dv
            gradient = arrays[STEP, i + 1] + arrays[FACTOR, i] * dv + windows.coupling[i] * dt
            dv = arrays[STEP, i + 1] = -arrays[INVERSE_PIVOT, i + 1] * gradient
            dt += windows.time_d_exit[i] * dv
        right_side = windows.sigma[KINDS * p + DWELL] * dt - departure_steps[p]
        departure = departure_steps[p] = right_side * windows.departure_inverse_pivot[p]
        for j in range(KINDS * p, KINDS * (p + 1)):
            value_change = windows.d_arrival[j] * dt + windows.d_departure[j] * departure
            estimate = windows.multiplier_estimate[j] + windows.sigma[j] * value_change
            increase = estimate - time[MULTIPLIER, j]
            for m, change in ((j, increase), (n + j, -increase)):
                slack, multiplier = time[SLACK, m], time[MULTIPLIER, m]
                time[SLACK_STEP, m] = (
                    time[MULTIPLIER_STEP, m] - slack * change
                ) / multiplier - slack
                time[MULTIPLIER_STEP, m] = change
        if windows.is_stop[p]:
            dt = departure
