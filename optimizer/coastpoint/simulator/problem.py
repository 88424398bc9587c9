"""What every solver is given, and what it gives back."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter, is_
from typing import Any, NamedTuple

import numpy as np

from coastpoint.compiled import Flags, Floats
from coastpoint.domain.errors import InfeasibleError, InputError
from coastpoint.domain.scenario import Scenario, with_supplement
from coastpoint.identity_cache import cached_property
from coastpoint.simulator.feasibility import require_drivable
from coastpoint.simulator.flat_out import flat_out
from coastpoint.simulator.mesh import Mesh
from coastpoint.simulator.nodes import base_nodes, no_longer_than, with_line_changes
from coastpoint.simulator.piecewise import PiecewiseConstant
from coastpoint.simulator.power_limit import within_power_limit
from coastpoint.simulator.restrictions import route_of
from coastpoint.simulator.route import Route, with_power_off_wire
from coastpoint.simulator.scoring.cell_states import CellStates, cell_states
from coastpoint.simulator.scoring.trajectory import Trajectory, score_profile
from coastpoint.simulator.sweeps import fastest_sweep, running_time, slowest_speed_squared, times_at
from coastpoint.simulator.time_windows import (
    LATENESS_TOLERANCE,
    LEAST_WINDOW,
    TimeWindows,
    require_attainable,
    soonest_arrivals,
)

# A node's speed is fixed where its bounds are closer than this share of the upper one.
PINNED_WIDTH = 1e-6
# With less time to spare than this share of the minimum, there is nothing to optimise.
LEAST_SPARE_TIME = 1e-6


class SpeedBounds(NamedTuple):
    """A mesh, and the bounds on v² between which every feasible profile on it lies."""

    mesh: Mesh
    slowest: Floats
    fastest: Floats
    pinned: Flags  # Nodes of fixed speed: stops, ends, and those that the end speeds force.
    minimum_time: float
    floor: Floats  # The minimum v² that a journey's passing points require.


@dataclass(frozen=True)
class Problem:
    """A route that can be driven, with its flat-out run."""

    route: Route
    mesh: Mesh
    flat_out: Floats
    minimum_time: float

    @cached_property
    def flat_out_trajectory(self) -> Trajectory:
        return score_profile(self.route, self.mesh, self.flat_out)

    @cached_property
    def deadline(self) -> float:
        """The time in motion that the scenario allows (s); for a journey, an upper bound."""
        scenario, timing = self.route.scenario, self.route.timing
        if timing is not None:
            nodes = self.mesh.nodes.searchsorted(timing.distance)
            least_times = times_at(self.mesh, self.flat_out, nodes)
            require_attainable(timing, least_times, np.sqrt(self.flat_out[nodes]))
            return max(float(timing.latest[-1] - timing.dwell.sum()), self.minimum_time)
        if scenario.supplement_percent is not None:
            return with_supplement(self.minimum_time, scenario.supplement_percent)
        if scenario.running_time is None:
            raise InputError(
                "There is no time to keep: give a running time (--time) or a supplement on the "
                f"minimum of {self.minimum_time:.1f} s (--supplement)."
            )
        if scenario.running_time < self.minimum_time - LATENESS_TOLERANCE:
            raise InfeasibleError(
                f"{scenario.running_time:g} s is too little: the minimum time from "
                f"{self.route.stops[0].name} to {self.route.stops[-1].name} is "
                f"{self.minimum_time:.2f} s. Allow at least {math.ceil(self.minimum_time)} s.",
                minimum_time=self.minimum_time,
            )
        return float(scenario.running_time)

    def with_running_time(self, running_time: float) -> "Problem":
        """The same problem with one running time (s), and a journey's stops but not its times."""
        scenario = replace(
            self.route.scenario, journey=None, running_time=running_time, supplement_percent=None
        )
        return replace(self, route=replace(self.route, scenario=scenario, timing=None))

    def with_later_arrival(self, delay: float) -> "Problem":
        """The same problem with this much more time (s), before a journey's last point."""
        if (timing := self.route.timing) is None:
            return self.with_running_time(self.deadline + delay)
        shift = np.append(np.zeros(len(timing.latest) - 1), delay)
        timing = timing._replace(earliest=timing.earliest + shift, latest=timing.latest + shift)
        return replace(self, route=replace(self.route, timing=timing))

    def with_power_off_wire(self, limit: PiecewiseConstant) -> "Problem":
        """The same time allowed, under another limit on the power of the train's own source."""
        problem = self
        if self.route.timing is None and self.route.scenario.supplement_percent is not None:
            problem = self.with_running_time(self.deadline)
        route = with_power_off_wire(problem.route, limit)
        return _driven_flat_out(route, base_nodes(route.vehicle, route.track))

    def speed_bounds(self, mesh: Mesh) -> SpeedBounds | None:
        """The bounds on `mesh`, or None if only the flat-out run can be on time there."""
        vehicle, fastest, minimum_time = self.route.vehicle, self.flat_out, self.minimum_time
        if mesh is not self.mesh:
            run = fastest_sweep(vehicle, mesh)
            try:
                require_drivable(self.route, mesh, run)
            except InfeasibleError:
                return None
            fastest, minimum_time = run.speed_squared, running_time(mesh, run.speed_squared)
            if _is_too_slow_for_windows(self.route.timing, mesh, fastest):
                return None
        floor, timing = np.zeros(len(fastest)), self.route.timing
        if timing is not None and timing.min_speed.any():
            nodes = mesh.nodes.searchsorted(timing.distance)
            floor[nodes] = np.minimum(timing.min_speed**2, fastest[nodes])
        slowest = slowest_speed_squared(vehicle, mesh, fastest, floor)
        pinned = slowest >= (1 - PINNED_WIDTH) * fastest
        has_choice = np.count_nonzero(pinned) < len(pinned)
        if self.deadline <= minimum_time * (1 + LEAST_SPARE_TIME) or not has_choice:
            return None
        return SpeedBounds(mesh, slowest, fastest, pinned, minimum_time, floor)


def _is_too_slow_for_windows(timing: TimeWindows | None, mesh: Mesh, fastest: Floats) -> bool:
    """The flat-out run can take a little longer on a finer mesh, and so miss a tight window."""
    if timing is None:
        return False
    least_times = times_at(mesh, fastest, mesh.nodes.searchsorted(timing.distance))
    lateness = soonest_arrivals(timing, least_times) - timing.latest
    return bool(lateness[1:].max() > LATENESS_TOLERANCE - LEAST_WINDOW)


class MethodWarning(str):
    """A warning that already names its method, so a comparison does not add the name."""


class FallbackWarning(str):
    """The warning that a method gave up, and that the run is another method's."""


@dataclass(frozen=True)
class Solution:
    """A solver's speed profile. The simulator computes its time and energy."""

    mesh: Mesh
    speed_squared: Floats
    # The time multiplier: the energy that one more second would save (J/s), if the method knows it.
    time_multiplier: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # In each cell, the share of the electric brake's force that the driver uses, if not all.
    electric_share: Floats | None = None
    # For a journey, the time multiplier in each cell (J/s).
    cell_multipliers: Floats | None = None
    # Computes the energy that a second would save (J/s), if that is not the time multiplier.
    marginal_energy: Callable[[], float] | None = None
    # Cached states and trajectory. A copy with other warnings or details shares this cache.
    _derived: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def states(self, route: Route) -> CellStates:
        derived = self._derived_on(route)
        if "states" not in derived:
            derived["states"] = cell_states(route.vehicle, self.mesh, self.speed_squared)
        return derived["states"]

    def trajectory(self, route: Route) -> Trajectory:
        """The profile as the simulator scores it. The result is cached."""
        derived = self._derived_on(route)
        if "trajectory" not in derived:
            derived["trajectory"] = score_profile(
                route, self.mesh, self.speed_squared, self.electric_share, self.states(route)
            )
        return derived["trajectory"]

    def _derived_on(self, route: Route) -> dict[str, Any]:
        inputs = route, self.mesh, self.speed_squared, self.electric_share
        if not all(map(is_, inputs, self._derived.get("inputs", [None]))):
            self._derived.clear()
            self._derived["inputs"] = inputs
        return self._derived

    def with_multipliers_of(self, other: "Solution") -> "Solution":
        """This profile, with the time multipliers of a solution on another mesh."""
        cells = other.mesh.nodes.searchsorted(self.mesh.nodes[:-1], "right") - 1
        in_cells = other.time_multipliers[cells]
        return replace(self, time_multiplier=other.time_multiplier, cell_multipliers=in_cells)

    @property
    def time_multipliers(self) -> Floats:
        """The time multiplier in each cell (J/s); 0 if it is not known."""
        known = self.cell_multipliers
        return (
            np.full(len(self.mesh.length), self.time_multiplier or 0.0) if known is None else known
        )


_TIME_FIELDS = ("running_time", "supplement_percent")
_other_fields = attrgetter(
    *(each.name for each in fields(Scenario) if each.name not in _TIME_FIELDS)
)
_last_problem: deque[Problem] = deque(maxlen=1)


def problem_of(scenario: Scenario) -> Problem:
    """Mesh a scenario and drive it flat out. Reuses the last result if only the time differs."""
    for known in tuple(_last_problem):
        if all(map(is_, _other_fields(known.route.scenario), _other_fields(scenario))):
            route = replace(known.route, scenario=scenario)
            return Problem(route, known.mesh, known.flat_out, known.minimum_time)
    _last_problem.append(problem := build_problem(scenario))
    return problem


def build_problem(scenario: Scenario, max_cell: float | None = None) -> Problem:
    """`max_cell` (m) asks for a finer mesh."""
    route = route_of(scenario)
    nodes = base_nodes(route.vehicle, route.track)
    if max_cell is not None:
        nodes = no_longer_than(nodes, max_cell)
    problem = _driven_flat_out(route, nodes)
    if not route.powertrain.has_varying_limit:
        return problem

    def drive(limit: PiecewiseConstant) -> tuple[Problem, Trajectory]:
        its_route = with_power_off_wire(route, limit)
        limited = _driven_flat_out(its_route, with_line_changes(its_route.track, nodes))
        return limited, limited.flat_out_trajectory

    return within_power_limit(problem, problem.flat_out_trajectory, drive)


def solve_within_power_limit(
    problem: Problem, solve: Callable[[Problem], Solution], least_energy: bool = True
) -> Solution:
    """`solve`, and again if the limit on power depends on the run's own state of charge.

    `least_energy` is for an optimiser. A run that is driven by rule does not choose its limit.
    """
    solution = solve(problem)
    if not problem.route.powertrain.has_varying_limit or solution.speed_squared is problem.flat_out:
        return solution

    def drive(limit: PiecewiseConstant) -> tuple[Solution, Trajectory]:
        limited = problem.with_power_off_wire(limit)
        found = solve(limited)
        return found, found.trajectory(limited.route)

    return within_power_limit(solution, solution.trajectory(problem.route), drive, least_energy)


def _driven_flat_out(route: Route, nodes: Floats) -> Problem:
    mesh, run, minimum_time = flat_out(route, nodes)
    require_drivable(route, mesh, run)
    return Problem(route, mesh, run.speed_squared, minimum_time)
