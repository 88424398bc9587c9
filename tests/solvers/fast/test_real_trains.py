"""`fast` on trains with force tables and maps: its optimum, its pulses and its marginal energy."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import coastpoint as cp
from tests.support.data_sheet_problems import data_sheet_scenario
from tests.support.dynamic_programme import excess, in_the_time_of, programme_run
from tests.support.made_up import KMH, KWH, data_sheet_train, line, train, with_maps
from tests.support.mixed_problems import mixed_case
from tests.support.reference import assert_sound
from tests.support.verdicts import MOST_LEAD, SOUND, verdict


@pytest.mark.parametrize("seed", [4, 8, 29, 41])
def test_the_dynamic_programme_finds_no_better_run(seed):
    best = programme_run(data_sheet_scenario(seed), states=800)
    run = cp.optimize(in_the_time_of(best))
    assert_sound(run)
    assert excess(run, best) < MOST_LEAD


def test_pulses_cruise_at_the_efficiency_of_the_best_load():
    """Between equal speeds on the level, the work is the resistance times the distance."""
    efficiency = cp.EfficiencyMap(loads=[10e3, 80e3, 200e3], efficiencies=[[0.6], [0.9], [0.85]])
    consist, speed = train(traction_efficiency=efficiency, electric_brake=None), 25.0
    ends = {"initial_speed": speed, "final_speed": speed}
    consist = replace(consist, resistance=cp.Resistance(a=8000), max_speed=26.0)
    run = cp.optimize(consist, line((0, 10_000)), 10_000 / speed, **ends)
    assert run.energy_kwh == approx(8000 * 10_000 / 0.9 / KWH, rel=5e-4)


def test_pulses_at_a_speed_limit_stay_just_below_it():
    run = cp.optimize(with_maps(train()), line((0, 12_000), [(0, 80)]), supplement_percent=3)
    cruising = run.to_frame().query("1000 < position_m < 6000")
    assert (cruising.force_kn < 1).sum() > 10
    assert 79 < cruising.speed_kmh.min() < cruising.speed_kmh.max() < 80 + 1e-3


def test_a_steady_run_switches_from_traction_to_coasting_at_a_node():
    run = cp.optimize(with_maps(train()), line((0, 1500)), supplement_percent=15, steady=True)
    force = run.to_frame().force_kn
    assert not ((force > 1) & (force < 90)).any()
    assert not run.warnings


@pytest.mark.parametrize("supplement", [19.5, 22, 24])
def test_the_corner_of_a_fading_brake_does_not_stop_the_iteration(supplement):
    metro = cp.load_scenario("metro")
    tabulated = data_sheet_train(metro.train)
    fading = [(0, 0), (5 * KMH, 0), (15 * KMH, metro.train.electric_brake.max_force)]
    brake = cp.Effort(curve=[*fading, *tabulated.electric_brake.curve[3:]])
    scenario = replace(metro, train=replace(tabulated, electric_brake=brake))
    fast, analytical = (
        cp.optimize(scenario, supplement_percent=supplement, method=method)
        for method in ("fast", "analytical")
    )
    assert fast.energy_kwh < 0.995 * analytical.energy_kwh


@pytest.mark.parametrize("supplement", [10, 15])
def test_marginal_energies_add_up_to_the_saving_with_a_map_for_braking(supplement):
    """The time multiplier alone is about a tenth too high here."""
    regional = cp.load_scenario("regional")
    scenario = replace(regional, train=with_maps(regional.train))
    runs = [cp.optimize(scenario, supplement_percent=supplement + x) for x in (0, 1.5, 3)]
    marginals = [pickle.loads(pickle.dumps(run)).marginal_kwh_per_s for run in runs]
    by_simpson = np.dot([1, 4, 1], marginals) / 6 * (runs[2].running_time - runs[0].running_time)
    assert by_simpson == approx(runs[0].energy_kwh - runs[2].energy_kwh, rel=0.02)


def test_a_journey_of_one_leg_has_the_marginal_energy_of_its_run():
    problem = with_maps(train()), line((0, 9000), gradients=[(0, 4), (4000, -14)])
    journey = cp.Journey([cp.TimingPoint(position=0), cp.TimingPoint(position=9000, latest=380)])
    expected = cp.optimize(*problem, 380).marginal_kwh_per_s
    assert cp.optimize(*problem, journey=journey).marginal_kwh_per_s == approx(expected, rel=0.01)


HARD_SEEDS = {
    "a weight on the energy drawn, in a few cells only": 121,
    "an iteration that does not settle": 5000523,
    "a start too fast, at a sharp corner of the brake": 20006777,
    "an optimum at the base speed": 20017424,
    "a transition curve across the jump in Röckl's formula": 30001866,
    "charging up to the top voltage, in a long cell": 30002776,
    "charging along a steep curve": 30006259,
    "a battery's limit at the base speed": 30007259,
    "a start far above the top speed, where the force falls as 1/v²": 30033713,
    "a window that a finer mesh would miss": 30023507,
}


@pytest.mark.parametrize("seed", HARD_SEEDS.values(), ids=HARD_SEEDS)
def test_hard_problems_give_a_sound_run(seed):
    assert verdict(mixed_case(seed)).kind == SOUND


def test_a_battery_too_weak_for_the_auxiliaries_is_refused_even_where_the_train_can_roll():
    scenario = cp.load_scenario("battery")
    weak = replace(scenario.train.battery, max_discharge_power=10e3)
    gap = line((0, 5000), without_catenary=[(2000, 2100)])
    with pytest.raises(cp.InfeasibleError, match="at 2,000 m: its battery cannot even feed"):
        cp.optimize(replace(scenario.train, battery=weak), gap, supplement_percent=10)
