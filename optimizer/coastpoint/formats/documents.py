"""From a file's bytes to a TOML or JSON document."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from coastpoint.domain.errors import InputError

Document = dict[str, Any]

MAX_FILE_BYTES = 100_000_000


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file or a place in it before each line of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{place}: {line}" for line in str(error).split("\n"))) from None


def is_document(path: Path) -> bool:
    """Whether a file looks like TOML or JSON, and not like a table."""
    try:
        text = read_text(path)
    except InputError:
        return path.suffix.lower() in (".toml", ".json")
    return bool(re.match(r"\s*\{", text) or re.search(r"^\s*(\w+\s*=|\[\[\w+\]\])", text, re.M))


def read_document(path: Path) -> Document:
    """JSON if the text opens with a brace, and TOML otherwise."""
    text = read_text(path)
    try:
        if not text.lstrip().startswith("{"):
            return tomllib.loads(text)
        document: Document = json.loads(text, object_pairs_hook=_without_repeats)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"This is not valid TOML: {error}. Mend that place: text needs quotes, and decimals "
            "a point. 'coastpoint examples' has files to start from."
        ) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"This is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}. "
            "Mend that place, or check that the file is whole."
        ) from None
    except RecursionError:
        raise InputError(
            "The brackets are nested too deeply; check that it is the file you meant."
        ) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"A value cannot be read ({error}); mend it.") from None
    return document


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read it ({error.strerror}); check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"The file is over {MAX_FILE_BYTES // 10**6} MB; cut it to what you need.")
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text; save the file as UTF-8.") from None
    if not text.strip():
        raise InputError("The file is empty; 'coastpoint examples' has files to start from.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"The key {key!r} appears twice in one object; keep one.")
        document[key] = value
    return document
