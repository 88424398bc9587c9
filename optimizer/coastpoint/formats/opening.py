"""Opening a file whose kind is not known beforehand."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from coastpoint.domain.errors import InputError, InputWarning
from coastpoint.formats import journey_table, line_columns, loading, trace_file
from coastpoint.formats.bundled import bundled, locate
from coastpoint.formats.documents import naming, read_document
from coastpoint.formats.foreign import foreign_format
from coastpoint.formats.loading import Source
from coastpoint.formats.sfera.elements import is_sfera
from coastpoint.formats.study_file import load_study
from coastpoint.formats.tables import Column
from coastpoint.formats.tables.columns import choices_of, find_heading
from coastpoint.formats.tables.files import is_table, read_sheets
from coastpoint.formats.tables.mapping import ColumnMapping

_LOADERS: dict[str, Callable[..., Any]] = {
    "scenario": loading.load_scenario,
    "train": loading.load_train,
    "line": loading.load_line,
    "journey": loading.load_journey,
    "trace": trace_file.load_trace,
    "study": load_study,
    "cell": loading.load_cell,
}
KINDS = tuple(_LOADERS)
_TABLE_KINDS: dict[str, Sequence[Column]] = {
    "line": line_columns.COLUMNS,
    "journey": journey_table.COLUMNS,
    "trace": trace_file.COLUMNS,
}


class Opened(NamedTuple):
    """`content` is what the loader of that `kind` returns."""

    path: Path
    kind: str
    content: Any
    warnings: tuple[str, ...]


def require_kind(kind: str | None) -> None:
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind {kind!r}; choose from {', '.join(KINDS)}.")


def find(source: Source, kind: str | None) -> Path:
    """A bundled name is a scenario's before it is a train's or a line's."""
    kinds = [each for each in KINDS if each != "trace"]
    if kind not in kinds:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
        kind = next((each for each in kinds if name in bundled(each)), "scenario")
    return locate(kind or "scenario", source, Path())


def recognise(path: Path) -> tuple[str | None, str | None]:
    """The kind and the format of TOML, JSON or YAML. Other files tell theirs only when read."""
    if is_sfera(path):
        return None, "SFERA"
    if is_table(path):
        return None, None
    with naming(path):
        document = read_document(path)
        if not (kinds := loading.kinds_of(document)):
            raise InputError(
                "Its keys do not tell what it is; check that the file is whole, or say with "
                f"--kind which it should be: {', '.join(KINDS)}."
            )
    if foreign := foreign_format(document):
        return foreign.kind, foreign.title
    is_ours = "format_version" in document or "metadata" not in document
    return kinds[0], "Coastpoint" if is_ours else "TTOBench"


def open_file(path: Path, kind: str | None, columns: Mapping[str, str] | None) -> Opened:
    """With no `kind`, it is the first kind of table that the file can be read as."""
    if columns and (kind not in (None, *_TABLE_KINDS) or not is_table(path)):
        raise InputError(f"{path}: This is not a table, so it has no columns; give no mapping.")
    if kind is not None:
        return _open_as(kind, path, columns)
    refusals = {}
    for each in _TABLE_KINDS:
        try:
            opened = _open_as(each, path, columns)
        except InputError as error:
            refusals[each] = str(error)
        else:
            return _noting_a_journey(opened, columns) if each == "line" else opened
    # One cause for all, such as an empty file, is told once.
    if len({text.partition(";")[0] for text in refusals.values()}) == 1:
        raise InputError(refusals["trace"])
    if likely := _kind_by_headers(path, columns or {}):
        raise InputError(refusals[likely])
    lines = [f"As a {k}: {line}" for k, text in refusals.items() for line in text.split("\n")]
    advice = f"{path}: It reads as no line, journey or trace; say with --kind which it should be."
    raise InputError("\n".join([advice, *lines]))


def _kind_by_headers(path: Path, mapping: Mapping[str, str]) -> str | None:
    """The kind that knows two or more of the headers, and more than any other kind does."""
    known: dict[str, set[str]] = {kind: set() for kind in _TABLE_KINDS}
    with suppress(InputError):
        for sheet in read_sheets(path, list(mapping.values())):
            for kind, columns in _TABLE_KINDS.items():
                entries = ColumnMapping(mapping).for_sheet(kind, sheet, columns)
                heading = find_heading(sheet, columns, choices_of(columns, entries))
                known[kind] |= {found.column.name for found in heading.found}
        *_, second, best = sorted(known, key=lambda kind: len(known[kind]))
        if len(known[best]) > max(1, len(known[second])):
            return best
    return None


def _noting_a_journey(line: Opened, columns: Mapping[str, str] | None) -> Opened:
    with suppress(InputError):
        _open_as("journey", line.path, columns)
        note = f"{line.path}: It is read as a line; for the journey in it, give --kind journey."
        return line._replace(warnings=(*line.warnings, note))
    return line


def _open_as(kind: str, path: Path, columns: Mapping[str, str] | None) -> Opened:
    load = _LOADERS[kind]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        content = load(path, columns=columns) if columns else load(path)
    parts = [content.train, content.line, content.journey] if kind == "scenario" else [content]
    notes = [note for part in parts for note in getattr(part, "warnings", ())]
    return Opened(path, kind, content, tuple(notes))
