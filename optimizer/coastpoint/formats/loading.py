"""Opening a train, a line or a scenario, whose format is recognised from its content."""

import os
import warnings
from functools import partial
from pathlib import Path

from coastpoint.domain.battery import BatteryCell
from coastpoint.domain.errors import InputError, InputWarning
from coastpoint.domain.line import Line
from coastpoint.domain.scenario import Scenario
from coastpoint.domain.train import Train
from coastpoint.formats import ttobench
from coastpoint.formats.bundled import locate
from coastpoint.formats.documents import Document, naming, read_document
from coastpoint.formats.equipment_tables import read_cell
from coastpoint.formats.line_file import read_line
from coastpoint.formats.scenario_file import ScenarioFile
from coastpoint.formats.schema import without_version
from coastpoint.formats.train_file import read_train

Source = str | os.PathLike[str]

_TELLING_KEYS = {
    "scenario": {"train", "line", "inputs"},
    "train": {"mass_t", "traction", "resistance", "mass", "max traction force"},
    "line": {"stops", "speed_limits", "speed limits"},
    "cell": {"capacity_ah"},
    "journey": {"timing points"},
}
_TTOBENCH_KEYS = {"metadata", "max traction force", "speed limits"}
_HOW_TO_GIVE = {
    "scenario": "give it as the first argument, or to load_scenario()",
    "train": "give it with --train, or to load_train()",
    "line": "give it with --line, or to load_line()",
    "cell": "name it in a train's battery table",
    "journey": "give a running time or a supplement instead",
}


def load_train(source: Source) -> Train:
    """Read a train from our TOML or TTOBench's JSON, or take a bundled one by name."""
    train = _train_from(source, Path())
    _announce(train.warnings)
    return train


def load_line(source: Source) -> Line:
    """Read a line from our TOML or TTOBench's JSON, or take a bundled one by name."""
    line = _line_from(source, Path())
    _announce(line.warnings)
    return line


def load_cell(source: Source) -> BatteryCell:
    """Read a battery cell from our TOML, or take a bundled one by name."""
    return _cell_from(source, Path())


def load_scenario(source: Source) -> Scenario:
    """Read a scenario from TOML or from a run's summary.json, or take a bundled one by name."""
    path = locate("scenario", source, Path())
    with naming(path):
        document = without_version(_document("scenario", path))
        if isinstance(document.get("inputs"), dict):
            document = without_version(document["inputs"])
        file = ScenarioFile.read(document)
        with naming("train"):
            train = _train_from(file.train, path.parent)
        with naming("line"):
            line = _line_from(file.line, path.parent)
        scenario = file.scenario(train, line, path.stem)
    _announce(train.warnings + line.warnings)
    return scenario


def _train_from(source: Source | Document, folder: Path) -> Train:
    if isinstance(source, dict):
        return read_train(
            without_version(source, required=False), "train", partial(_cell_from, folder=folder)
        )
    path = locate("train", source, folder)
    with naming(path):
        document = _document("train", path)
        if _is_ttobench(document):
            return ttobench.read_train(document, path.stem)
        return read_train(
            without_version(document), path.stem, partial(_cell_from, folder=path.parent)
        )


def _line_from(source: Source | Document, folder: Path) -> Line:
    if isinstance(source, dict):
        return read_line(without_version(source, required=False), "line")
    path = locate("line", source, folder)
    with naming(path):
        document = _document("line", path)
        if _is_ttobench(document):
            return ttobench.read_line(document, path.stem)
        return read_line(without_version(document), path.stem)


def _cell_from(source: Source | Document, folder: Path) -> BatteryCell:
    if isinstance(source, dict):
        return read_cell(without_version(source, required=False), "cell")
    path = locate("cell", source, folder)
    with naming(path):
        return read_cell(without_version(_document("cell", path)), path.stem)


def _document(wanted: str, path: Path) -> Document:
    document = read_document(path)
    kinds = [kind for kind, keys in _TELLING_KEYS.items() if keys & document.keys()]
    if kinds and wanted not in kinds:
        raise InputError(f"This is a {kinds[0]}, not a {wanted}; {_HOW_TO_GIVE[kinds[0]]}.")
    return document


def _is_ttobench(document: Document) -> bool:
    return "format_version" not in document and bool(_TTOBENCH_KEYS & document.keys())


def _announce(notes: tuple[str, ...]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
