"""The simulator against closed forms and conservation of energy."""

import math

import numpy as np
import pytest
from pytest import approx

import coastpoint as cp
from tests.support import reference
from tests.support.made_up import KMH, KWH, ideal_train, line, regime_sequence, train


def steady(a_train, a_line, speed=20.0, points=2, **options):
    ends = a_line.stops[0].position, a_line.stops[-1].position
    positions = np.linspace(*ends, points)
    return cp.score(a_train, a_line, positions=positions, speeds=[speed] * points, **options)


def test_flat_out_with_constant_forces_is_a_trapezium():
    run = cp.simulate(ideal_train(), line(limits=[(0, 72)]))
    assert run.running_time == approx(10_000 / 20 + 20, rel=1e-9)
    assert run.energy_kwh == approx(200e3 * 20**2 / 2 / KWH, rel=1e-9)
    assert regime_sequence(run) == ["traction", "coast", "brake"]


def test_flat_out_on_a_short_leg_is_a_triangle():
    run = cp.simulate(ideal_train(friction_brake=cp.Effort(max_force=100e3)), line((0, 300)))
    assert run.legs[0].top_speed == approx(math.sqrt(200))
    assert run.running_time == approx(3 * math.sqrt(200))


def test_acceleration_at_constant_power():
    powered = ideal_train(traction=cp.Effort(max_force=200e3, max_power=1000e3))
    distance = 5**2 / 2 + (30**3 - 5**3) / (3 * 5)
    time = 5 + (30**2 - 5**2) / (2 * 5) + (10_000 - distance - 450) / 30 + 30
    assert cp.simulate(powered, line(limits=[(0, 108)])).running_time == approx(time, rel=2e-5)


def test_acceleration_against_air_drag():
    frame = cp.simulate(ideal_train(resistance=cp.Resistance(a=0, c=500)), line()).to_frame()
    early = frame[frame.position_m < 1500]
    expected = 20 * np.sqrt(1 - np.exp(-2 * 500 * early.position_m / 200e3))
    assert early.speed_kmh.to_numpy() * KMH == approx(expected.to_numpy(), rel=2e-3)


def test_rotating_mass_slows_acceleration_but_weighs_nothing():
    heavy = ideal_train(rotating_mass_factor=1.25, load=50e3)
    run = cp.simulate(heavy, line(limits=[(0, 72)]))
    assert run.running_time == approx(500 + 20 * 300 / 200)
    climb = steady(heavy, line(gradients=[(0, 10)]))
    assert climb.breakdown.gravity_kwh == approx(250e3 * 9.81 * 100 / KWH)


@pytest.mark.parametrize(
    ("radius", "permille"),
    [(500, 650 / 445), (300, 650 / 245), (-200, 500 / 170), (30, 1000 / 30), (18, 1000 / 18)],
)
def test_curve_resistance_is_roeckls_and_finite_for_trams(radius, permille):
    run = steady(ideal_train(), line(curves=[cp.Curve(1000, 2000, radius)]))
    assert run.breakdown.resistance_kwh == approx(200e3 * 9.81 * permille / KWH)


def test_curve_constants_can_be_set():
    formula = cp.CurveResistance(coefficient=0.7, offset=0)
    bent = line(curves=[cp.Curve(0, 1000, 700)])
    run = steady(ideal_train(resistance=cp.Resistance(a=0, curve=formula)), bent)
    assert run.breakdown.resistance_kwh == approx(200e3 * 9.81 / KWH)


def test_a_transition_curve_integrates_curvature():
    run = steady(ideal_train(), line(curves=[cp.Curve(1000, 1100, math.inf, 400)]))
    mean = 0.65 / 55 * (-400 / 55 * math.log(1 - 55 / 400) - 1)
    assert run.breakdown.resistance_kwh == approx(200e3 * 9.81 * mean * 100 / KWH, rel=1e-3)


def test_tunnel_drag_is_interpolated_by_cross_section():
    resistance = cp.Resistance(a=0, tunnel=[(20, 10), (40, 4)])
    bored = line(tunnels=[cp.Tunnel(2000, 3000, 30)])
    run = steady(ideal_train(resistance=resistance, length=300), bored)
    assert run.breakdown.resistance_kwh == approx(7 * 20**2 * 1000 / KWH)
    assert not run.warnings


@pytest.mark.parametrize(("table", "said"), [((), "open air"), ([(40, 4)], "nearest")])
def test_a_tunnel_without_a_figure_draws_a_warning(table, said):
    resistance = cp.Resistance(a=0, tunnel=table)
    run = cp.simulate(train(resistance=resistance), line(tunnels=[cp.Tunnel(2000, 3000, 30)]))
    assert said in run.warnings[0]


def test_gradient_is_a_mean_over_the_train():
    run = steady(ideal_train(length=400), line(gradients=[(0, 0), (1000, 20)]), points=1001)
    force = run.to_frame().set_index("position_m").force_kn
    assert force[[990, 1200, 1400]].tolist() == approx([0, 39.24 * 205 / 400, 39.24])


def test_braking_is_electric_first():
    a_train = train(resistance=cp.Resistance(a=0), electric_brake=cp.Effort(max_force=30e3))
    run = steady(a_train, line(gradients=[(0, -20)]))
    assert run.breakdown.regenerated_kwh == approx(0.7 * 30e3 * 1e4 / KWH)
    assert run.breakdown.friction_brake_kwh == approx((39_240 - 30e3) * 1e4 / KWH)


@pytest.mark.parametrize(("gone", "full"), [(0.7, 1.8), (2, 3), (3.5, 4.7), (1, 4)])
def test_an_electric_brake_that_fades_regenerates_what_its_table_gives(gone, full):
    """At 1 m/s² the distance is v·dv, and the brake's force is a ramp and then constant."""
    fading = cp.Effort(curve=[(0, 0), (gone, 0), (full, 150e3), (50, 150e3)])
    speeds = np.linspace(5, 0, 201)
    positions = (25 - speeds**2) / 2
    braked = ideal_train(electric_brake=fading, regeneration_efficiency=1.0)
    run = cp.score(braked, line((0, 12.5)), positions=positions, speeds=speeds)
    metres = (full - gone) * (2 * full + gone) / 6 + (25 - full**2) / 2
    assert -run.energy_kwh == approx(150e3 * metres / KWH, abs=1.1e-3 * 150e3 * full**2 / 2 / KWH)


def test_a_flat_force_curve_reduces_to_a_force_limit():
    curve = cp.Effort(curve=[(0, 300e3), (10, 250e3), (50, 200e3)], max_force=200e3)
    runs = [
        cp.optimize(train(traction=effort), line(), supplement_percent=5)
        for effort in (curve, cp.Effort(max_force=200e3))
    ]
    assert runs[0].energy_kwh == approx(runs[1].energy_kwh, rel=1e-6)


@pytest.mark.parametrize("name", ["metro", "regional", "intercity", "freight"])
def test_energy_balances_and_matches_the_reference(name):
    scenario = cp.load_scenario(name)
    for run in (cp.simulate(scenario), cp.optimize(scenario, initial_speed=5.0)):
        parts = run.breakdown
        spent = parts.resistance_kwh + parts.gravity_kwh + parts.kinetic_kwh
        spent += parts.friction_brake_kwh + parts.drivetrain_losses_kwh + parts.auxiliaries_kwh
        supplied = parts.traction_kwh + parts.auxiliaries_kwh - parts.regenerated_kwh
        assert [spent, supplied] == approx([run.energy_kwh] * 2, rel=1e-9)
        assert sum(leg.energy_kwh for leg in run.legs) == approx(run.energy_kwh)
        reference.assert_sound(run)
    assert cp.simulate(scenario).running_time == approx(reference.minimum_time(scenario), rel=2e-4)


def test_scoring_a_run_again_changes_nothing():
    run = cp.optimize(cp.load_scenario("regional"), reverse=True)
    frame = run.to_frame()
    again = cp.score(run.scenario, positions=frame.position_m, speeds=frame.speed_kmh * KMH)
    assert (again.energy_kwh, again.running_time) == approx((run.energy_kwh, run.running_time))
    assert not again.violations


def test_scoring_lists_each_broken_limit():
    comfortable = train(max_acceleration=0.9, max_deceleration=0.9)
    run = cp.score(
        comfortable,
        line((0, 5000, 10_000)),
        positions=[0, 400, 9700, 10_000],
        speeds=[0, 40, 40, 0],
    )
    found = {violation.limit: violation for violation in run.violations}
    assert found.keys() == {"speed", "stop", "traction", "braking", "acceleration", "deceleration"}
    assert found["speed"].excess == approx(40 - 120 * KMH)
    assert found["acceleration"].excess == approx(2 - 0.9)
    assert (found["deceleration"].start, found["stop"].start) == (9700, 5000)


@pytest.mark.parametrize("speeds", [[0, 30, 40], [0, 90, 0], [40, 20, 0]])
def test_any_overspeed_is_one_violation_at_its_peak(speeds):
    run = cp.score(train(), line(), positions=[0, 1000, 10_000], speeds=speeds)
    excesses = [each.excess for each in run.violations if each.limit == "speed"]
    assert excesses == approx([max(speeds) - 120 * KMH])
    assert not any("too fast" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("positions", "speeds", "cause"),
    [
        ([0, 9000], [1, 1], "runs from"),
        ([0, 10_000], [1], "as many"),
        ([0, 500, 400, 10_000], [1, 1, 1, 1], "point 2"),
        ([0, 500, 10_000], [0, 0, 1], "speed 0"),
        ([0, 10_000], [1, math.nan], "finite"),
    ],
)
def test_a_malformed_profile_is_refused(positions, speeds, cause):
    with pytest.raises(cp.InputError, match=cause):
        cp.score(train(), line(), positions=positions, speeds=speeds)
