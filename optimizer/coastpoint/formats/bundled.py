"""The trains, lines and scenarios that come with Coastpoint."""

import difflib
import os
from pathlib import Path

from coastpoint.domain.errors import InputError
from coastpoint.formats.atomic import write_together
from coastpoint.formats.documents import read_document

_FOLDERS = {
    "scenario": "scenarios",
    "train": "models/trains",
    "line": "scenarios/lines",
    "cell": "models/cells",
}


def examples() -> dict[str, str]:
    """The names of the bundled scenarios, each with its description."""
    return {name: read_document(path)["description"] for name, path in bundled("scenario").items()}


def copy_example(name: str, folder: str | os.PathLike[str]) -> list[Path]:
    """Copy a bundled scenario, its train and its line into `folder`, the scenario first.

    No file is overwritten.
    """
    scenarios, target = bundled("scenario"), Path(folder)
    if name not in scenarios:
        raise InputError(f"There is no example {name!r}. {_choices('scenario', name)}")
    document, text = read_document(scenarios[name]), scenarios[name].read_text("utf-8")
    parts = {}
    for kind in ("train", "line"):
        part = bundled(kind)[document[kind]]
        parts[f"{part.stem}.{kind}.toml"] = part.read_bytes()
        text = text.replace(f'\n{kind} = "{part.stem}"', f'\n{kind} = "{part.stem}.{kind}.toml"')
    files = {f"{name}.toml": text.encode()} | parts
    for file, content in files.items():
        path = target / file
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists already; choose another folder, or move it away.")
    return write_together(target, files)


def bundled(kind: str) -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries the files inside the package; a checkout has them at its top.
    root = package / "bundled" if (package / "bundled").is_dir() else package.parents[1]
    return {path.stem: path for path in sorted((root / _FOLDERS[kind]).glob("*.toml"))}


def locate(kind: str, source: str | os.PathLike[str], folder: Path) -> Path:
    """The file at `source`, relative to `folder`; failing that, the bundled one of that name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the {kind} as a file's path or a bundled name, not {source!r:.60}.")
    path, name = folder / source, os.fspath(source)
    is_folder = os.path.isdir(path)  # noqa: PTH112  Path's own tests raise on impossible names.
    if os.path.lexists(path) and not is_folder:
        return path
    if name in bundled(kind):
        return bundled(kind)[name]
    fault = "This is a folder, not a file" if is_folder else "There is no such file"
    raise InputError(f"{path}: {fault}; check the path. {_choices(kind, name)}")


def _choices(kind: str, name: str) -> str:
    names = list(bundled(kind))
    close = difflib.get_close_matches(name.lower(), names, n=1)
    suggestion = f"Did you mean {close[0]!r}? " if close else ""
    return f"{suggestion}Bundled {kind}s: {', '.join(names)}."
