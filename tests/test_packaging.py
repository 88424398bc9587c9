"""What a release needs beside the product itself. `.ci/wheel` tries the built wheel."""

import ast
import importlib
import importlib.metadata
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from coastpoint import InputError
from coastpoint.extras import require_extra

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


@pytest.mark.parametrize("extra", sorted(EXTRAS.keys() - {"all", "dev"}))
def test_a_missing_extra_names_its_packages_and_this_python(extra, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my work/bin/python")
    monkeypatch.setitem(sys.modules, EXTRAS[extra][-1].partition(">")[0], None)
    with pytest.raises(InputError) as refusal:
        require_extra(extra, "This")
    remedy = shlex.split(str(refusal.value).splitlines()[-1])
    assert remedy == ["/my work/bin/python", "-m", "pip", "install", *EXTRAS[extra]]


def test_the_declared_packages_are_those_that_are_imported():
    def plain(name):
        return re.split("[<>=]", name)[0].lower().replace("_", "-")

    modules = set()
    for path in ROOT.glob("optimizer/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.partition(".")[0])
    homes = importlib.metadata.packages_distributions()
    foreign = modules - sys.stdlib_module_names - {"coastpoint"}
    imported = {plain(homes.get(module, [module])[0]) for module in foreign}
    declared = PROJECT["dependencies"] + EXTRAS["cluster"] + EXTRAS["serve"]
    assert imported == set(map(plain, declared))


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("benchmarks/[!_]*.py")))
def test_a_benchmark_can_be_imported(name):
    module = importlib.import_module(f"benchmarks.{name}")
    assert module.__doc__, "A benchmark says what it measures."
