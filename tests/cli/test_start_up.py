"""What a command imports, and the cache of compiled kernels."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import coastpoint as cp
from coastpoint.cli import commands
from coastpoint.numba_release import USES_INTERNALS

COMMANDS = commands.command_names()
OTHER_FEATURES = {
    "coastpoint.features.advice",
    "coastpoint.features.network",
    "coastpoint.formats.gtfs",
}
HEAVY = {"matplotlib", "pandas", "pyomo", "optuna", "scipy.optimize", "openpyxl"}
COMPILER = {"scipy.linalg", "numba.np.arraymath"}


def run_and_list_imports(*arguments, **environment):
    """The output of a command, and the modules that it imports."""
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "from coastpoint.__main__ import run; run()"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    modules = set(ended.stderr.splitlines()[-1].split())
    assert "typer" in modules
    return ended.stdout, modules


def test_the_overview_lists_every_command_and_imports_none():
    printed, modules = run_and_list_imports("--help")
    assert all(f" {name} " in printed for name in COMMANDS)
    command_modules = {f"coastpoint.cli.commands.{name}" for name in COMMANDS}
    assert not modules & {"numpy", "numba", "coastpoint.formats", *command_modules}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_its_help(command, name):
    outcome = command(name, "--help")
    assert outcome.status == 0
    docstring = importlib.import_module(f"coastpoint.cli.commands.{name}").__doc__
    assert " ".join(docstring.split()) in " ".join(outcome.out.split())
    assert "<bool>" not in outcome.out + command("--help").out


def test_a_new_module_is_a_new_command(tmp_path):
    package = tmp_path / "copy" / "coastpoint"
    shutil.copytree(Path(cp.__file__).parent, package)
    (package / "cli/commands/announce.py").write_text(
        '"""Say the name of a stop."""\ndef announce(stop: str): print("Next:", stop)\n'
    )
    listed, _ = run_and_list_imports("--help", PYTHONPATH=str(package.parent))
    assert listed.index(" optimize  ") < listed.index(" examples ") < listed.index(" announce ")
    assert "Say the name of a stop." in listed
    assert (
        run_and_list_imports("announce", "Quay", PYTHONPATH=str(package.parent))[0]
        == "Next: Quay\n"
    )


def test_one_run_imports_no_study_and_no_compiler():
    run_and_list_imports(
        "optimize", "metro", "--json"
    )  # Fills the cache: fresh code may round otherwise.
    usual, _ = run_and_list_imports("optimize", "metro", "--json", COASTPOINT_QUICK_LOAD="0")
    quick, for_json = run_and_list_imports("optimize", "metro", "--json")
    _, for_terminal = run_and_list_imports("optimize", "metro")
    assert json.loads(quick)["legs"] == json.loads(usual)["legs"]
    assert not for_json & {"rich.console", "coastpoint.features.study"}
    assert not (for_json | for_terminal) & (HEAVY | OTHER_FEATURES)
    if USES_INTERNALS:
        assert not (for_json | for_terminal) & COMPILER


KERNEL = """
from coastpoint.compiled import kernel

@kernel
def doubled(x):
    return 2 * x

doubled.py_func.__module__ = "coastpoint.made_up"
"""


@pytest.fixture
def call_kernel(tmp_path):
    """In a new process. Gives what it says beside the result."""
    (tmp_path / "kernels.py").write_text(KERNEL)

    def call(preamble="", cache=tmp_path / "cache"):
        script = (
            f"{preamble}\nimport kernels, sys; sys.modules['coastpoint.made_up'] = kernels\n"
            "print(kernels.doubled(1.5))"
        )
        ended = subprocess.run(
            [sys.executable, "-B", "-c", script],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(cache), "COASTPOINT_QUICK_LOAD": "1"},
            capture_output=True,
            text=True,
        )
        assert ended.stdout == "3.0\n", ended.stderr
        return ended.stderr

    return call


def test_a_full_disk_or_a_damaged_cache_costs_only_a_compilation(call_kernel, tmp_path):
    pytest.importorskip("resource")
    full = call_kernel("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert "cannot be kept" in full
    assert not list(tmp_path.rglob("*.tmp*"))
    for pattern in ("*.nbc", "*.nbi"):
        assert "Compiling" in call_kernel()
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(file.read_bytes()[:50])
    assert "Compiling" in call_kernel()
    assert call_kernel() == ""


def test_without_a_cache_folder_it_says_what_to_set(call_kernel, tmp_path):
    message = call_kernel(cache=tmp_path / "kernels.py" / "cache")
    assert "Set NUMBA_CACHE_DIR" in message
    assert "later runs start at once" not in message
    assert not list(tmp_path.rglob("*.nbi"))


NESTED = """
from coastpoint.compiled import cell_kernel, kernel, variable

@cell_kernel
def halved(x):
    return x / 2

@kernel
def first(x):
    return halved(x)

@kernel
def second(x):
    count, total = variable(0), 0.0
    while count < 3:
        count, total = count + 1, total + halved(count)
    return halved(x) + total
"""


@pytest.fixture
def with_nested(tmp_path):
    """Prints expressions in a new process."""
    (tmp_path / "nested.py").write_text(NESTED)

    def printed(expressions):
        return subprocess.check_output(
            [sys.executable, "-B", "-c", f"from nested import *; print({expressions})"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            text=True,
        ).split()

    return printed


@pytest.mark.skipif(not USES_INTERNALS, reason="Only then are inner kernels cached.")
def test_a_further_kernel_compiles_only_what_is_new(with_nested, tmp_path):
    assert with_nested("first(3.0)") == ["1.5"]
    # `halved` is loaded for a float, and compiled once for an integer.
    counts = "len(halved.stats.cache_hits), len(halved.stats.cache_misses)"
    assert with_nested(f"second(3.0), {counts}, first(5)") == ["3.0", "1", "1", "2.5"]
    # Two processes that save at once can leave one signature's code under the other's name.
    for_float, for_integer = sorted(tmp_path.rglob("*first*.nbc"))
    for_float.write_bytes(for_integer.read_bytes())
    assert with_nested("first(3.5)") == ["1.75"]
