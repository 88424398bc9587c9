"""The Pyomo method on maps, a power chain, adhesion, neutral sections and a battery."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import coastpoint as cp
from coastpoint.energy.powertrain import OFF_WIRE
from coastpoint.features.run.pyomo_model import pyomo_model, solve_pyomo_model
from coastpoint.features.run.result import trajectory_of
from tests.support.made_up import KWH, line, train

AGREEMENT = 3e-3
PART_LOAD_MAP = cp.EfficiencyMap(
    loads=[5e3, 20e3, 60e3, 200e3],
    speeds=[2, 15, 45],
    efficiencies=[[0.5, 0.62, 0.66], [0.62, 0.78, 0.8], [0.72, 0.88, 0.9], [0.7, 0.85, 0.86]],
)
MAPS = {"traction_efficiency": PART_LOAD_MAP, "regeneration_efficiency": PART_LOAD_MAP}
CHAIN = cp.PowerChain(
    gearbox=cp.Component(efficiency=0.97),
    motor=cp.Component(efficiency=replace(PART_LOAD_MAP, loads=[1e5, 4e5, 12e5, 25e5])),
    inverter=cp.Component(efficiency=0.98, cooling_power=15e3, rated_power=2500e3),
    transformer=cp.Component(efficiency=0.95, no_load_power=5e3),
)


def scenario(a_train, a_line, supplement=10):
    return cp.Scenario(train=a_train, line=a_line, supplement_percent=supplement)


def battery_train(**fields):
    """About 110 kWh."""
    fields = {"series": 250, "parallel": 120, "resistance_factor": 0.05} | fields
    return train(
        battery=cp.Battery(cell=cp.load_cell("lithium-ion"), **fields), auxiliary_power=4e4
    )


def mixed_route(initial_charge, catenary_returns=3600):
    return scenario(
        battery_train(initial_charge=initial_charge, charging_power=100e3),
        line((0, 3000, 6000), without_catenary=[(2500, catenary_returns)]),
    )


UNELECTRIFIED = {"without_catenary": [(0, 6000)]}
CASES = {
    "map": scenario(train(**MAPS), line((0, 8000), [(0, 90)])),
    "chain": scenario(
        train(power_chain=CHAIN, traction_efficiency=1.0, regeneration_efficiency=0.0),
        line((0, 4000)),
    ),
    "receptivity": scenario(train(receptivity=0.3, auxiliary_power=150e3), line((0, 3000))),
    "adhesion": scenario(
        train(adhesion=cp.Adhesion(traction=0.12, braking=0.06, driven_share=0.5)),
        line((0, 3000)),
        supplement=3,
    ),
    "neutral sections": scenario(
        train(auxiliary_power=50e3), line((0, 4000), neutral_sections=[(200, 500), (3700, 3900)])
    ),
    "battery power": scenario(
        battery_train(max_discharge_power=1200e3, max_charge_power=600e3),
        line((0, 4000), **UNELECTRIFIED),
    ),
    "minimum state of charge": mixed_route(initial_charge=0.26),
    "overflow": scenario(
        battery_train(initial_charge=0.95),
        line((0, 5000), [(0, 70)], [(0, -30), (2200, 20)], **UNELECTRIFIED),
    ),
}
# Here the costate of the state of charge changes along the line.
HARD_CASES = {
    "minimum state of charge to the end": mixed_route(initial_charge=0.335, catenary_returns=6000),
    "barely enough charge": mixed_route(initial_charge=0.3, catenary_returns=6000),
    "overflow on a short run": scenario(
        battery_train(initial_charge=0.95),
        line((0, 3500), [(0, 70)], [(0, -30), (2200, 20)], **UNELECTRIFIED),
    ),
    "avoidable overflow": scenario(
        battery_train(initial_charge=0.95),
        line((0, 6000), [(0, 100)], [(0, -25), (3000, 8)], **UNELECTRIFIED),
    ),
    "overflow after charging": scenario(
        battery_train(initial_charge=0.9, charging_power=400e3),
        line(
            (0, 6000), [(0, 100)], [(0, 0), (1500, -25), (4000, 8)], without_catenary=[(1500, 6000)]
        ),
    ),
}


def excess_over(run, fast):
    """As a share of the net energy, or of a tenth of the traction energy if that is more."""
    size = max(abs(fast.energy_kwh), fast.breakdown.traction_kwh / 10, 1e-6)
    return (run.energy_kwh - fast.energy_kwh) / size


@functools.cache
def solved(case, steady=False):
    return cp.optimize(CASES[case], method="pyomo", steady=steady)


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_fast_method(case):
    assert abs(excess_over(solved(case), cp.optimize(CASES[case]))) < AGREEMENT


def test_pulses_save_energy_unless_a_steady_run_is_asked_for():
    pulsed, steady = solved("map"), solved("map", steady=True)
    assert any("pulses" in warning for warning in pulsed.warnings)
    assert not any("pulses" in warning for warning in steady.warnings)
    assert pulsed.energy_kwh < 0.99 * steady.energy_kwh
    assert abs(excess_over(steady, cp.optimize(CASES["map"], steady=True))) < AGREEMENT


def test_braking_reaches_the_adhesion_limit_of_all_wheels():
    assert -trajectory_of(solved("adhesion")).states.force.min() == approx(0.06 * 9.81, rel=2e-3)


def test_the_battery_gives_its_greatest_power():
    flows = trajectory_of(solved("battery power")).flows
    assert (flows.on_board - flows.losses["battery"]).max() == approx(1200e3, rel=1e-3)


def test_a_low_battery_reaches_its_minimum_and_costs_energy():
    run, ample = solved("minimum state of charge"), cp.optimize(mixed_route(initial_charge=0.6))
    assert trajectory_of(run).flows.state_of_charge.min() == approx(0.2, abs=2e-4)
    assert run.energy_kwh > 1.005 * ample.energy_kwh


def test_a_full_battery_refuses_what_it_cannot_hold():
    trajectory = trajectory_of(solved("overflow"))
    assert trajectory.flows.state_of_charge.max() == approx(0.95)
    assert trajectory.flows.refused @ trajectory.states.duration > KWH


def test_the_stored_energy_follows_the_simulator_and_room_is_made_for_a_descent():
    model = pyomo_model(HARD_CASES["overflow after charging"])
    run = solve_pyomo_model(model)
    trajectory, stored = (
        trajectory_of(run),
        np.array([model.stored_kwh[i].value for i in model.nodes]),
    )
    drawn = (trajectory.flows.on_board * trajectory.states.duration).cumsum() / KWH
    on_battery = trajectory.mesh.source == OFF_WIRE
    assert (stored[0] - stored[1:])[on_battery] == approx(drawn[on_battery], abs=0.05)
    assert run.breakdown.losses_kwh["resistor"] < 0.05
    assert not any("model counts" in warning for warning in run.warnings)


def test_the_public_model_has_a_battery_that_is_far_from_its_limits():
    model = pyomo_model(
        scenario(battery_train(initial_charge=0.6), line((0, 600), **UNELECTRIFIED))
    )
    used = model.stored_kwh[0].value - model.stored_kwh[model.nodes.last()].value
    assert used == approx(solve_pyomo_model(model).energy_kwh, rel=1e-3)


def test_a_model_that_overrates_its_battery_is_corrected_by_the_simulator():
    model = pyomo_model(CASES["minimum state of charge"])
    model.stored_kwh[0].value += 0.3
    state_of_charge = trajectory_of(solve_pyomo_model(model)).flows.state_of_charge
    assert state_of_charge.min() == approx(0.2, abs=2e-4)


def test_a_battery_that_cannot_make_the_run_says_where_it_runs_out():
    too_low = scenario(battery_train(initial_charge=0.22), line((0, 400), **UNELECTRIFIED))
    with pytest.raises(cp.InfeasibleError, match=r"battery runs out at \d+ m"):
        cp.optimize(too_low, method="pyomo")


@pytest.mark.parametrize("case", ["adhesion", "neutral sections", "receptivity"])
def test_the_bound_is_close_where_it_holds(case):
    assert 0 < cp.optimize(CASES[case], certify=True).certificate.gap_percent < 0.1


def test_the_bound_is_under_a_run_with_pulses():
    bound = cp.optimize(CASES["map"], certify=True).certificate.lower_bound_kwh
    assert 0.98 * solved("map").energy_kwh < bound < solved("map").energy_kwh


@pytest.mark.parametrize(("case", "cause"), [("chain", "chain"), ("overflow", "battery")])
def test_there_is_a_reason_where_the_bound_does_not_hold(case, cause):
    certificate = cp.optimize(CASES[case], certify=True).certificate
    assert certificate.gap_percent is None
    assert cause in certificate.reason


@pytest.mark.parametrize("case", ["minimum state of charge to the end", "barely enough charge"])
def test_the_fast_method_also_reaches_the_minimum_state_of_charge(case):
    state_of_charge = cp.optimize(HARD_CASES[case]).to_frame().soc_percent
    assert state_of_charge.min() == approx(20, abs=0.01)


def test_fast_matches_it_at_the_minimum_state_of_charge():
    barely = HARD_CASES["barely enough charge"]
    assert excess_over(cp.optimize(barely, method="pyomo"), cp.optimize(barely)) > -1e-3
