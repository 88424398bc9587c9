"""The keys that both formats have."""

from typing import Annotated

from pydantic import BeforeValidator

from coastpoint.formats.foreign.common import OpenTable

# These describe the file or label a thing, so leaving them out loses nothing.
_LABELS = {"schema", "schema_version", "UUID", "picture"}

# YAML needs no quotes, so a name such as 642 arrives as a number.
Name = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v)]


def unused_keys(*tables: OpenTable) -> list[str]:
    return [key for table in tables for key in table.unused() if key not in _LABELS]
