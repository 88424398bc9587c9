"""The second process, which compiles into the cache while the command does."""

import pkgutil
import subprocess
import sys
import time

import loky
import pytest

import coastpoint as cp
from coastpoint.compiled import DIRECT_COMPILERS
from coastpoint.numba_release import USES_INTERNALS
from coastpoint.second_process import SecondProcess

# Its made-up kernels write to a log. The slow one goes on until the first process has its own.
PROGRAM = """
import os, pathlib, time
from coastpoint.second_process import compile_unclaimed

def note(text):
    with open("log", "a") as log:
        print(text, file=log)

def slow():
    pathlib.Path("begun").touch()
    while not os.path.exists("go"):
        time.sleep(0.01)
    time.sleep(0.1)
    note("slow")

def last():
    pathlib.Path("last").touch()
    {last}

compile_unclaimed({{"slow": slow, "own": lambda: note("own"), "last": last}})
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Writes the program, starts it, and waits until it has begun. Gives the process."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    started, popen = [], subprocess.Popen

    def recorded(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)

    def begin(second, last="pass"):
        (tmp_path / "program.py").write_text(PROGRAM.format(last=last))
        second.start()
        for process in started:
            wait_until(tmp_path / "begun", process)
        return started

    return begin


def wait_until(path, process):
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)


@pytest.mark.parametrize("last", ["time.sleep(600)", "os._exit(1)"])
def test_each_kernel_is_compiled_by_one_process(start, tmp_path, last):
    second = SecondProcess()
    with pytest.raises(KeyboardInterrupt), second.allowed("program"):  # noqa: PT012
        (process,) = start(second, last)
        second.wait_for("own")
        (tmp_path / "go").touch()
        second.wait_for("slow")
        assert (tmp_path / "log").read_text() == "slow\n"
        wait_until(tmp_path / "last", process)
        if "exit" in last:
            second.wait_for("last")  # It returns, though that kernel is never finished.
        raise KeyboardInterrupt
    assert process.returncode
    assert (tmp_path / "log").read_text() == "slow\n"


def test_it_starts_only_for_the_command_and_with_two_cores(start, monkeypatch):
    second = SecondProcess()
    assert start(second) == []
    monkeypatch.setattr(loky, "cpu_count", lambda: 1)
    with second.allowed("program"):
        assert start(second) == []
        second.wait_for("slow")


@pytest.mark.skipif(not USES_INTERNALS, reason="Only then are there direct kernels.")
def test_it_compiles_the_very_kernels_that_a_plain_solve_calls(tmp_path):
    cp.optimize(cp.load_scenario("metro"))
    program = [sys.executable, "-m", "coastpoint.solvers.precompile", tmp_path]
    names = subprocess.check_output(program, text=True).split()
    assert names[0].endswith(".minimise")
    for name in names:
        dispatcher = pkgutil.resolve_name(name)._numba_type_.dispatcher
        used = dispatcher.signatures
        DIRECT_COMPILERS[name]()
        assert dispatcher.signatures == used, name
