"""Writing files so that a failure leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from coastpoint.domain.errors import InputError
from coastpoint.interrupts import interrupt_deferred

Content = bytes | Iterable[bytes]


def write_together(folder: Path, files: Mapping[str, Content]) -> list[Path]:
    return write_all({folder / name: content for name, content in files.items()})


def write_all(files: Mapping[Path, Content]) -> list[Path]:
    """Write every file beside its place first, and only then move them all into place."""
    for path in files:
        if os.path.isdir(path):  # noqa: PTH112  Path's own test raises on impossible names.
            raise InputError(f"{path} is a folder; move it away, or choose another place.")
    drafts = {path: _beside(path) for path in files}
    new_folders = {folder for path in files for folder in takewhile(_is_absent, path.parents)}
    try:
        for path, content in files.items():
            _write(drafts[path], content)
        with interrupt_deferred(firmly=True):
            _move_in(drafts)
    except BaseException:
        with interrupt_deferred(firmly=True):
            _remove(drafts.values())
            for folder in sorted(new_folders, reverse=True):
                with suppress(OSError):
                    folder.rmdir()
        raise
    return list(files)


def _write(draft: Path, content: Content) -> None:
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{draft.parent}: Cannot write there ({cause}); choose a folder that is writable and "
            "has room. Earlier files are as they were."
        ) from None


def _move_in(drafts: Mapping[Path, Path]) -> None:
    """All or none. Every earlier file steps aside first, so that even a crash mixes no two runs."""
    # A file on its own is replaced in one step.
    aside = {path: _beside(path) for path in drafts if len(drafts) > 1 and not _is_absent(path)}
    moves = [*aside.items(), *((draft, path) for path, draft in drafts.items())]
    for done, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                with suppress(OSError):
                    moved.replace(origin)
            raise InputError(
                f"{source if source in drafts else target}: Cannot replace it ({error.strerror}); "
                "close any program that has it open, or choose another folder."
            ) from None
    _remove(aside.values())


def _beside(path: Path) -> Path:
    return path.parent / f".{path.name}.{secrets.token_hex(4)}.tmp"


def _is_absent(path: Path) -> bool:
    return not os.path.lexists(path)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
