import os
from typing import NamedTuple

import pytest

from coastpoint.cli import main
from tests.support.shared_data import ABSENT, DATA

os.environ["MPLBACKEND"] = "Agg"
pytest.register_assert_rewrite("tests.support.reference")


def pytest_configure(config):
    config.addinivalue_line("markers", "reference_data: reads other people's benchmark files")


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference_data") and not DATA.is_dir():
        pytest.skip(ABSENT)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `coastpoint` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run
