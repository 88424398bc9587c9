"""Driving by rule: Jong and Chang's traction ratio, minimal coasting speed and lower top speed."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coastpoint.compiled import Floats, inner_kernel, kernel
from coastpoint.domain.errors import InfeasibleError, InputError
from coastpoint.domain.style import Style
from coastpoint.domain.units import KMH
from coastpoint.simulator.mesh import Mesh, mesh_of
from coastpoint.simulator.motion import cell_of, entry_square, exit_square
from coastpoint.simulator.nodes import no_longer_than
from coastpoint.simulator.problem import Problem, Solution
from coastpoint.simulator.sweeps import CRAWL, NOWHERE, fastest_sweep, slowest_squares
from coastpoint.simulator.vehicle import COASTING, FULL_BRAKE, Control, Vehicle

# A style switches regime anywhere, so its mesh is fine throughout: this long (s) at flat-out speed.
CELL_TIME = 0.5
LEAST_CELL = 1.0


class Rules(NamedTuple):
    """A style, for each cell."""

    traction_ratio: Floats
    coasting_square: Floats  # The square of the minimal coasting speed.


class Driver:
    """Drives a problem in any style, always on the same mesh, so that styles compare smoothly."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def mesh(self) -> Mesh:
        problem, route = self.problem, self.problem.route
        speeds = np.sqrt(problem.flat_out)
        lengths = np.maximum(CELL_TIME * (speeds[:-1] + speeds[1:]) / 2, LEAST_CELL)
        return mesh_of(route.vehicle, route.course, no_longer_than(problem.mesh.nodes, lengths))

    def solution(self, styles: tuple[Style, ...]) -> Solution:
        """The profile under one style for each leg, with the styles among its details."""
        if set(styles) == {Style()}:
            return Solution(self.problem.mesh, self.problem.flat_out)
        return Solution(self.mesh, self.drive(styles), details={"styles": styles})

    def drive(self, styles: tuple[Style, ...]) -> Floats:
        """The squares of speed under one style for each leg."""
        route, mesh = self.problem.route, self.mesh
        top_speed = route.scenario.train.max_speed
        ratios, coasting, tops = (
            np.array(
                [
                    (
                        style.traction_ratio,
                        math.inf if style.coasting_speed is None else style.coasting_speed,
                        top_speed - style.speed_reduction,
                    )
                    for style in styles
                ]
            )
            .repeat(np.diff(mesh.stop_nodes), axis=0)
            .T
        )
        if tops.min() < 1 * KMH:
            raise InputError(
                f"The speed reduction leaves nothing of the train's {top_speed / KMH:g} km/h; "
                "give a smaller one."
            )
        ceiling = mesh.ceiling.copy()
        ceiling[1:-1] = np.minimum(ceiling[1:-1], tops[1:] ** 2)
        lowered = mesh._replace(ceiling=ceiling)
        fastest = fastest_sweep(route.vehicle, lowered)
        squares = np.empty(len(mesh.nodes))
        rules = Rules(ratios.copy(), coasting**2)
        needed = slowest_squares(route.vehicle, lowered, fastest.squares)
        stall = _drive(route.vehicle, lowered, rules, fastest.braking_curve, needed, squares)
        self._require_arrival(squares, max(stall, fastest.runaway))
        return squares

    def _require_arrival(self, squares: Floats, failed_cell: int) -> None:
        route, mesh = self.problem.route, self.mesh
        if failed_cell != NOWHERE:
            position, fault = route.position(mesh.nodes[failed_cell]), "comes to a halt"
        elif abs(math.sqrt(squares[-1]) - route.course.final_speed) > 1e-4:
            position, fault = route.stops[-1].position, "misses the final speed"
        else:
            return
        raise InfeasibleError(
            f"In this driving style the train {fault} at {position:,.0f} m, although it can make "
            "the run flat out. Allow more traction or more speed.",
            position,
        )


@kernel
def _drive(
    vehicle: Vehicle, mesh: Mesh, rules: Rules, braking: Floats, needed: Floats, squares: Floats
) -> int:
    """Fill in `squares`, and return the cell in which the train halts, if any."""
    _fill_coasting_curve(vehicle, mesh, rules, braking, needed, squares)
    squares[0] = mesh.ceiling[0]
    for i in range(len(mesh.length)):
        cell, entry, coasting_curve = cell_of(mesh, i), squares[i], squares[i + 1]
        pull = Control(rules.traction_ratio[i], 0.0, 0.0)
        square = exit_square(vehicle, cell, pull, entry, coasting_curve)
        if square >= coasting_curve and coasting_curve < braking[i + 1]:
            square = max(square, exit_square(vehicle, cell, COASTING, entry, braking[i + 1]))
        if square < min(CRAWL, braking[i + 1]):
            return i
        if entry > braking[i]:
            square = max(square, exit_square(vehicle, cell, FULL_BRAKE, entry, math.inf))
        squares[i + 1] = square
    return NOWHERE


@inner_kernel
def _fill_coasting_curve(
    vehicle: Vehicle, mesh: Mesh, rules: Rules, braking: Floats, needed: Floats, curve: Floats
) -> None:
    """At each node, the square above which traction would only be braked away again."""
    curve[-1] = braking[-1]
    for i in range(len(mesh.length) - 1, -1, -1):
        coasted = entry_square(vehicle, cell_of(mesh, i), COASTING, curve[i + 1], braking[i])
        curve[i] = min(max(coasted, rules.coasting_square[i], needed[i], 2 * CRAWL), braking[i])
