"""Limits on TOML, JSON and YAML, which keep a wrong file from taking all memory or time."""

import re
from typing import Any

from coastpoint.domain.errors import InputError

MAX_DEPTH = 50
MAX_VALUES = 2_000_000
MAX_LINE_CHARACTERS = 1_000_000
_LARGEST_WHOLE = 10**300  # Whole numbers become floats, which end a little above this.

# The TOML parser's time and memory grow with the square of a dotted key's length.
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}"""
)


def too_deep() -> InputError:
    return InputError(
        f"The content is nested too deeply, over {MAX_DEPTH} levels; check that it is the file "
        "you meant."
    )


def too_many() -> InputError:
    return InputError(f"The file has over {MAX_VALUES:,} values or lines; cut it to what you need.")


def require_modest_text(text: str, syntax: str) -> None:
    """What can be told before parsing."""
    marks = (text.count(","), text.count("\n"), text.count("."), text.count("[") + text.count("{"))
    if max(marks) > MAX_VALUES:
        raise too_many()
    if syntax == "JSON":  # Programs write it on one line.
        return
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"Line {number} has over {MAX_LINE_CHARACTERS:,} characters; put each entry of a "
                "list on a line of its own."
            )
        if syntax == "TOML" and line.count(".") >= MAX_DEPTH and _DEEP_KEY.search(line):
            raise too_deep()


def require_modest_content(part: Any, depth: int = 1) -> None:
    if depth > MAX_DEPTH:
        raise too_deep()
    for value in part.values() if isinstance(part, dict) else part:
        if isinstance(value, dict | list):
            require_modest_content(value, depth + 1)
        elif isinstance(value, int) and abs(value) > _LARGEST_WHOLE:
            raise InputError("A number has over 300 digits; mend it.")
