"""Driving by Jong and Chang's three controls."""

import json

import pytest
from pytest import approx

import coastpoint as cp
from tests.support.made_up import KMH, ideal_train, line, regime_sequence, train
from tests.support.reference import assert_sound


def test_the_traction_ratio_scales_the_effort():
    run = cp.simulate(ideal_train(), line(limits=[(0, 72)]), style=cp.Style(traction_ratio=0.5))
    assert run.running_time == approx(500 + 20 + 10, abs=0.01)


def test_the_speed_reduction_lowers_the_top_speed_downhill_too():
    run = cp.simulate(train(), line(gradients=[(0, -20)]), style=cp.Style(speed_reduction=70 * KMH))
    assert run.legs[0].top_speed == approx(90 * KMH)


def test_the_train_coasts_down_to_the_coasting_speed_before_it_brakes():
    run = cp.simulate(train(), line(), style=cp.Style(coasting_speed=90 * KMH))
    assert_sound(run)
    assert regime_sequence(run) == ["traction", "cruise", "coast", "brake"]
    frame = run.to_frame()
    assert frame.speed_kmh[frame.regime == "brake"].max() == approx(90, abs=0.2)


def test_a_style_that_stalls_says_where():
    with pytest.raises(cp.InfeasibleError, match="driving style") as refusal:
        cp.simulate(
            train(), line(gradients=[(0, 0), (3000, 35)]), style=cp.Style(traction_ratio=0.2)
        )
    assert 3000 < refusal.value.position < 10_000


def test_the_command_takes_a_value_for_each_leg(command):
    options = "--traction-ratio 0.7 --coasting-speed 60,none,80 --json"
    printed = json.loads(command("simulate", "regional", *options.split()).out)
    speeds = (60 * KMH, None, 80 * KMH)
    styles = [cp.Style(traction_ratio=0.7, coasting_speed=speed) for speed in speeds]
    assert (
        printed["energy_kwh"] == cp.simulate(cp.load_scenario("regional"), style=styles).energy_kwh
    )
    assert [style["coasting_speed_kmh"] for style in printed["details"]["styles"]] == [60, None, 80]
    outcome = command("simulate", "regional", "--traction-ratio", "0.7,0.8")
    assert (outcome.status, "3 legs" in outcome.err) == (2, True)
