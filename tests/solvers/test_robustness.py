"""A slice of `benchmarks.robustness`, and the cases in which `fast` was once beaten."""

from dataclasses import MISSING, fields, is_dataclass, replace

import pytest

import coastpoint as cp
from coastpoint.domain.journey import conditions_of
from coastpoint.features.run.result import trajectory_of
from coastpoint.solvers.fast.mesh_solver import MeshSolver
from tests.support.fine_mesh import fine_run
from tests.support.made_up import KMH, KWH, line, train, with_maps
from tests.support.mixed_problems import FULL_SEEDS, Case, mixed_case, with_power_curves
from tests.support.random_problems import random_whole_scenario
from tests.support.reference import assert_sound
from tests.support.verdicts import FALLBACK, MOST_LEAD, SOUND, lead, verdict

# Labels, and rules that the optimisers do not use.
# Of a journey's conditions, restrictions are tried below, and the rest in test_sfera_limits.py.
NOT_MIXED = {
    "_conditions",
    "name",
    "description",
    "warnings",
    "style",
    "style_sections",
    "strategy",
}
BATTERY_SEEDS = (2, 4, 7, 9, 10, 13, 23, 25)


def assert_not_beaten(case, method):
    fast, other = verdict(case), verdict(case, method)
    assert fast.kind != FALLBACK
    if other.kind == SOUND:
        assert fast.kind == SOUND
        assert lead(other.energy_kwh, fast.energy_kwh) < MOST_LEAD


def test_the_mixed_problems_use_every_option():
    seen, used = set(), set()

    def visit(value):
        for field in fields(value) if is_dataclass(value) else ():
            key, held = (type(value), field.name), getattr(value, field.name)
            seen.add(key)
            if field.default is MISSING or held != field.default:
                used.add(key)
            for part in held if isinstance(held, tuple) else [held]:
                visit(part)

    for seed in range(60):
        visit(mixed_case(seed).scenario)
    visit(with_power_curves(BATTERY_SEEDS[0]).scenario)
    assert {name for _, name in seen - used} <= NOT_MIXED
    assert {cp.Battery, cp.PowerChain, cp.Hvac, cp.TimingPoint} <= {kind for kind, _ in seen}


@pytest.mark.parametrize("seed", BATTERY_SEEDS)
def test_batteries_with_power_curves_give_a_sound_run_or_a_true_reason(seed):
    assert_not_beaten(with_power_curves(seed), "analytical")


@pytest.mark.parametrize("seed", [*range(60), 298, 877, 1507, 5004971, 5005167])
def test_mixed_problems_give_a_sound_run_or_a_true_reason(seed):
    assert_not_beaten(mixed_case(seed), "analytical")


def test_journeys_keep_their_restrictions():
    cases = [mixed_case(FULL_SEEDS + seed) for seed in range(120)]
    restricted = [c for c in cases if c.scenario.journey and conditions_of(c.scenario.journey)]
    assert len(restricted) > 2
    assert {verdict(case).kind for case in restricted} == {SOUND}


def test_a_fallback_is_told_from_a_run_of_the_method_itself(monkeypatch):
    case = Case(cp.Scenario(train=train(), line=line(), supplement_percent=5), steady=False)
    assert verdict(case).kind == SOUND
    monkeypatch.setattr(MeshSolver, "solve", lambda _: None)
    assert verdict(case).kind == FALLBACK


@pytest.mark.parametrize("seed", [1041, 1137])
def test_a_local_optimum_gives_way_to_the_analytical_run(seed):
    assert_not_beaten(Case(random_whole_scenario(seed), steady=False), "analytical")


def test_without_a_supplement_optuna_too_drives_flat_out():
    run = cp.optimize(mixed_case(52).scenario, method="optuna", trials=150)
    assert run.energy_kwh == run.flat_out_energy_kwh


def test_the_mesh_is_refined_for_a_map():
    scenario = mixed_case(14).scenario
    assert lead(fine_run(scenario).energy_kwh, cp.optimize(scenario).energy_kwh) < MOST_LEAD


@pytest.mark.parametrize("supplement", [3, 8, 10, 12, 25])
def test_a_steady_run_beats_the_constant_optimum_scored_with_the_map(supplement):
    plain = replace(cp.load_scenario("regional"), supplement_percent=supplement)
    mapped = replace(plain, train=with_maps(plain.train))
    frame = cp.optimize(plain).to_frame()
    scored = cp.score(mapped, positions=frame.position_m, speeds=frame.speed_kmh * KMH)
    assert cp.optimize(mapped, steady=True).energy_kwh < scored.energy_kwh


def test_an_unused_top_speed_does_not_coarsen_the_cost_tables():
    slow = line((0, 300, 700), [(0, 15)], [(0, -8), (300, 4)])
    mapped = with_maps(train(receptivity=0.0, auxiliary_power=20e3))
    low_top_speed, high_top_speed = (
        cp.optimize(replace(mapped, max_speed=top * KMH), slow, 260, steady=True)
        for top in (15, 300)
    )
    assert lead(low_top_speed.energy_kwh, high_top_speed.energy_kwh) < MOST_LEAD


def test_a_battery_that_starts_full_is_not_left_to_overflow():
    run = cp.optimize(mixed_case(576).scenario)
    trajectory = trajectory_of(run)
    full = trajectory.flows.state_of_charge[1:] > run.scenario.train.battery.max_charge - 1e-9
    refused = (trajectory.flows.refused * full) @ trajectory.states.duration / KWH
    assert refused < 0.02 * run.energy_kwh


@pytest.mark.parametrize(
    "changes",
    [
        {"receptivity": 0.5},
        {"auxiliary_power": 5e3},
        {"adhesion": cp.Adhesion(traction=0.08, braking=0.2)},
        {"resistance": cp.Resistance(a=3000, b=50, c=6)},
    ],
)
def test_the_independent_check_notices_a_run_of_another_train(changes, monkeypatch):
    run = cp.optimize(with_maps(train()), line((0, 3000)), supplement_percent=5)
    other = replace(run.scenario, train=replace(run.scenario.train, **changes))
    frame = run.to_frame()
    monkeypatch.setattr(cp.Run, "scenario", other)
    monkeypatch.setattr(cp.Run, "to_frame", lambda _: frame)
    with pytest.raises(AssertionError):
        assert_sound(run)
