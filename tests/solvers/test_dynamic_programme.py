"""The referee itself: it must find optima that are known, and runs that can be driven."""

import math
from dataclasses import replace

import numpy as np
import pytest

import coastpoint as cp
from tests.support import made_up
from tests.support.charge_check import lacks_charge_by_bound, lacks_charge_by_programme
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.dynamic_programme import excess, in_the_time_of, programme_run
from tests.support.reference import assert_sound


def test_it_finds_the_closed_form_of_a_train_without_losses():
    """At 1 m/s² either way, s = v·(t − v), and the energy is that of the top speed."""
    scenario = cp.Scenario(
        train=made_up.ideal_train(), line=made_up.line(stops=(0, 1500)), running_time=100
    )
    run = programme_run(scenario, states=600)
    top = (run.running_time - math.sqrt(run.running_time**2 - 4 * 1500)) / 2
    assert run.running_time == pytest.approx(100, rel=0.02)
    assert run.energy_kwh == pytest.approx(200e3 * top**2 / 2 / made_up.KWH, rel=3e-4)


def test_it_finds_the_optimum_at_constant_efficiency_over_hills_and_several_stops():
    scenario = data_sheet_scenario(0)
    scenario = replace(scenario, train=replace(scenario.train, traction_efficiency=0.85))
    run = programme_run(scenario, states=800)
    assert_sound(run)
    assert len(run.legs) > 1
    assert abs(excess(cp.optimize(in_the_time_of(run)), run)) < 2e-4


def test_traction_pulses_where_that_pays_but_the_brakes_do_not():
    line = made_up.line(stops=(0, 5000), limits=((0, 60),), gradients=((0, 0), (2500, -12)))
    scenario = cp.Scenario(
        train=made_up.with_maps(made_up.train()), line=line, supplement_percent=3
    )
    force = programme_run(scenario, states=600).to_frame().force_kn.to_numpy()
    pulls, brakings = (np.sum(np.diff((way * force > 1).astype(int)) > 0) for way in (1, -1))
    assert pulls > 5
    assert brakings <= 2


def test_it_tells_a_charge_that_no_run_can_do_with_from_one_that_is_enough():
    scenario = replace(cp.load_scenario("battery"), from_stop=1, to_stop=2)
    battery = scenario.train.battery
    used = battery.initial_charge - cp.optimize(scenario).to_frame().soc_percent.min() / 100

    def with_share(share):
        charged = replace(battery, initial_charge=battery.min_charge + share * used)
        return replace(scenario, train=replace(scenario.train, battery=charged))

    assert not lacks_charge_by_bound(with_share(0.9))
    assert lacks_charge_by_programme(with_share(0.9))
    with pytest.raises(AssertionError, match="finds a run"):
        lacks_charge_by_programme(with_share(1.08))
