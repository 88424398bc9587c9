"""The lines of the cost tables, against the power that the simulator counts."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import coastpoint as cp
from coastpoint.energy.maps import max_force_at
from coastpoint.energy.powertrain import CATENARY, OFF_WIRE
from coastpoint.simulator.problem import problem_of
from coastpoint.solvers.cost_tables import INTERVALS, KNOT_OFFSET, cost_tables
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.made_up import line, train


def route_of(a_train):
    return problem_of(cp.Scenario(train=a_train, line=line(), supplement_percent=5)).route


def table_power(route, source, forces, speed):
    """The greatest of the lines, in W."""
    tables, inertia = cost_tables(route), route.scenario.train.inertial_mass
    knots = tables.speed_step * np.arange(INTERVALS) * (np.arange(INTERVALS) + KNOT_OFFSET)
    interval = knots.searchsorted(speed) - 1
    powers = (speed - knots[interval]) ** np.arange(3)
    slopes, intercepts = (tables.lines[..., source * INTERVALS + interval] @ powers).T
    most = (np.outer(forces / inertia, slopes) + intercepts).max(axis=1)
    return inertia * (most + route.vehicle.auxiliary_power)


@pytest.mark.parametrize("speed", [1.0, 12.3, 40.0])
def test_receptivity_takes_three_lines_and_is_exact(speed):
    route = route_of(train(receptivity=0.4, auxiliary_power=30e3))
    forces = np.linspace(-60e3, 60e3, 241)
    link = np.where(forces > 0, forces / 0.85, forces * 0.7) * speed + 30e3
    assert len(cost_tables(route).lines) == 3
    assert not cost_tables(route).has_part_load.any()
    expected = np.maximum(link, 0.4 * link)
    assert table_power(route, CATENARY, forces, speed) == approx(expected, abs=1.0)


@pytest.mark.parametrize("seed", range(8))
def test_the_lines_stay_below_a_map_and_touch_it_at_the_best_force(seed):
    scenario = data_sheet_scenario(seed)
    route, a_train = problem_of(scenario).route, scenario.train
    for speed in np.random.default_rng(seed).uniform(0.2, 1, 5) * a_train.max_speed:
        most = max_force_at(a_train.traction, np.array(speed))
        forces = np.linspace(0, most, 400)
        exact = route.powertrain.steady_power(CATENARY, forces, np.full(400, speed))
        excess = (exact - table_power(route, CATENARY, forces, speed)) / (most * speed)
        best = 1 + ((exact[1:] - exact[0]) / forces[1:]).argmin()
        assert excess.min() > -2e-3
        assert abs(excess[[0, best]]).max() < 2e-3
        assert excess[best:].max() < 1e-2


def test_a_battery_returns_no_more_than_it_takes_in():
    scenario = cp.load_scenario("battery")
    battery = replace(scenario.train.battery, max_charge_power=333e3)
    route = problem_of(replace(scenario, train=replace(scenario.train, battery=battery))).route
    forces = np.linspace(-70e3, -30e3, 9)
    exact = route.powertrain.steady_power(OFF_WIRE, forces, np.full(9, 20.0))
    assert np.ptp(exact) == 0
    assert table_power(route, OFF_WIRE, forces, 20.0) == approx(exact, rel=2e-3)
