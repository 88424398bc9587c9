"""Inputs that can be driven, but are probably not what was meant."""

from pathlib import Path

import pytest

CARS = """format_version = 1
max_speed_kmh = 160
traction = {max_force_kn = 280, max_power_kw = 5600, efficiency = 0.85}
friction_brake = {max_force_kn = 350}
cars = [{mass_t = 84, a_permille = 2.5}, {count = 8, mass_t = 45, a_permille = 1.5}]
"""
NO_COACH_DRAG = CARS.replace(", a_permille = 1.5", "")
NO_DRAG = NO_COACH_DRAG.replace(", a_permille = 2.5", "")
ADHESION = "[adhesion]\ntraction = 0.25\nbraking = 0.15\n"


def warnings_of(command, train):
    Path("mine.toml").write_text(train)
    outcome = command("simulate", "--train", "mine.toml", "--line", "metro", "--to", 1)
    assert outcome.status == 0, outcome.err
    return outcome.err


@pytest.mark.parametrize(
    ("train", "words"),
    [
        (NO_DRAG, "the cars have no running resistance"),
        (NO_COACH_DRAG, "cars entry 2 has no running resistance"),
        (CARS + ADHESION, "no driven_share"),
    ],
)
def test_a_default_that_flatters_cars_is_told_once(command, train, words):
    assert warnings_of(command, train).count(words) == 1


def test_cars_with_all_given_draw_no_warning(command):
    train = f"{NO_DRAG}resistance.a_kn = 7\n{ADHESION}driven_share = 0.2"
    assert warnings_of(command, train) == ""


def test_a_study_does_not_warn_of_what_it_gives(command):
    Path("mine.toml").write_text(CARS + ADHESION)
    Path("study.toml").write_text(
        'format_version = 1\nrun = "simulate"\nscenario = {train = "mine.toml", line = "metro"}\n'
        'sweep = [{input = "train.adhesion.driven_share", values = [0.2]}]'
    )
    outcome = command("study", "study.toml")
    assert (outcome.status, "no driven_share" in outcome.err) == (0, False)
