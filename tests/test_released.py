"""Programs and files that work with a release work with every later one."""

import inspect
import json
import re
from pathlib import Path

import pytest
from pytest import approx

import coastpoint as cp
from coastpoint.batch import journal
from coastpoint.formats.bundled import locate
from tests.support.surface import (
    BUILT,
    RELEASED,
    breaches,
    present_facts,
    python_facts,
    released_facts,
    written_signature,
)

REFERENCE = (Path(__file__).parents[1] / "docs" / "python.md").read_text("utf-8")
NEWER = "format_version is 2, and this Coastpoint reads 1; .* upgrade"


def test_nothing_that_was_released_is_lost_or_demands_more():
    assert breaches(released_facts(), present_facts()) == []


@pytest.mark.parametrize(
    ("present", "broken"),
    [
        ({"f", "f(a=)", "f needs a", "f(b=)", "g", "g needs c"}, []),
        ({"f", "f(a=)"}, []),
        ({"f", "f(b=)"}, ["f(a=)"]),
        ({"f", "f(a=)", "f(b=)", "f needs b"}, ["f needs b"]),
    ],
    ids=["added", "made optional", "renamed", "newly required"],
)
def test_only_what_breaks_a_program_is_a_breach(present, broken):
    assert breaches({"f", "f(a=)", "f needs a"}, present) == broken


def test_the_reference_names_every_public_member_and_argument():
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", REFERENCE))))
    names = {name for fact in python_facts() for name in re.findall(r"\w+", fact.split(" ")[0])}
    assert sorted(names - quoted - {"__len__"}) == []


def test_the_reference_has_every_signature_as_it_is():
    calls = [name for name in cp.__all__ if inspect.isfunction(getattr(cp, name))]
    signatures = map(written_signature, [*calls, *BUILT, "Adviser.advise", "Result.save"])
    assert [each for each in signatures if f"`{each}`" not in REFERENCE] == []


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_a_released_summary_still_means_the_same_run(path):
    stored, run = json.loads(path.read_text("utf-8")), cp.optimize(cp.load_scenario(path))
    assert run.minimum_time == approx(stored["minimum_time_s"], rel=1e-3)
    assert run.energy_kwh == approx(stored["energy_kwh"], rel=5e-3)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("train", "metro"),
        ("line", "metro"),
        ("scenario", "metro"),
        ("journey", "metro-morning"),
        ("study", "traction-ratio"),
        ("cell", "lithium-ion"),
    ],
)
def test_a_file_of_a_later_format_is_refused_for_that_alone(kind, name, tmp_path):
    text = locate(kind, name, Path()).read_text("utf-8").replace("speed_kmh", "speed")
    path = tmp_path / "later.toml"
    path.write_text(text.replace("format_version = 1", "format_version = 2\nnew = 1"), "utf-8")
    with pytest.raises(cp.InputError, match=NEWER):
        getattr(cp, f"load_{kind}")(path)
    (fault,) = cp.check(path).faults
    assert re.search(NEWER, fault)


def test_a_summary_of_a_later_format_is_refused(tmp_path):
    stored = json.loads((RELEASED / "battery.json").read_text("utf-8"))
    path = tmp_path / "summary.json"
    path.write_text(json.dumps(stored | {"format_version": 2}))
    with pytest.raises(cp.InputError, match=NEWER):
        cp.load_scenario(path)


def test_a_journal_of_another_format_is_refused_and_left_whole(tmp_path, monkeypatch):
    path = tmp_path / "cases.db"
    with monkeypatch.context() as later:
        later.setattr(journal, "JOURNAL_VERSION", journal.JOURNAL_VERSION + 1)
        kept = journal.Journal(path, "same inputs")
        kept.add([(0, {"energy_kwh": 1.0})])
    with pytest.raises(cp.InputError, match="or Coastpoint have changed"):
        journal.Journal(path, "same inputs")
    assert len(kept) == 1
