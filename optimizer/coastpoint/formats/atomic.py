"""Writing files so that a failure leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from coastpoint.domain.errors import InputError


def write_together(folder: Path, files: Mapping[str, bytes | Iterable[bytes]]) -> list[Path]:
    """Write every file beside its place first, and only then move them all into place."""
    drafts = {folder / name: folder / f".{name}.{secrets.token_hex(4)}.tmp" for name in files}
    for path in drafts:
        if os.path.isdir(path):  # noqa: PTH112  Path's own test raises on impossible names.
            raise InputError(f"{path} is a folder; move it away, or choose another place.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft, content in zip(drafts.values(), files.values(), strict=True):
            with draft.open("xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: Cannot write there ({cause}); choose a folder that is writable and has "
            "room."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return list(drafts)
