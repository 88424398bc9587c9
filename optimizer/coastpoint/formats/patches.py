"""Changing one value of a document, found by a dotted key such as `train.resistance.a_kn`."""

from collections.abc import Callable
from typing import Any

from coastpoint.domain.errors import InputError
from coastpoint.formats.documents import Document

# A scenario has one of these, so setting one drops the others.
_TIMES = {"running_time_s", "supplement_percent", "journey"}


def with_value(document: Document, key: str, value: Any) -> Document:
    """A copy that shares all that is unchanged. Entries of lists count from 1."""
    if key in _TIMES:
        document = {name: part for name, part in document.items() if name not in _TIMES}
    return _changed(document, key.split("."), lambda _: value)


def with_factor(document: Document, key: str, factor: float) -> Document:
    """The same, multiplying a number, or every number of a list."""

    def multiplied(value: Any) -> Any:
        if isinstance(value, list):
            return [multiplied(each) for each in value]
        if type(value) not in (int, float):
            raise InputError("There is no number to multiply there; give it one under [set].")
        product = value * factor
        # Counts of cells and cars must stay whole.
        return round(product) if key.rsplit(".")[-1] in ("series", "parallel", "count") else product

    return _changed(document, key.split("."), multiplied)


def _changed(part: Any, steps: list[str], change: Callable[[Any], Any]) -> Any:
    if not steps:
        return change(part)
    step, rest = steps[0], steps[1:]
    if isinstance(part, list):
        if step == "*":
            return [_changed(entry, rest, change) for entry in part]
        if not (step.isdecimal() and 1 <= int(step) <= len(part)):
            raise InputError(
                f"{step!r} is no entry of that list; give a number from 1 to {len(part)}, or * "
                "for all."
            )
        index = int(step) - 1
        return [*part[:index], _changed(part[index], rest, change), *part[index + 1 :]]
    if part is not None and not isinstance(part, dict):
        raise InputError(f"{part!r:.40} has no key {step!r}; check the dotted key.")
    table = part or {}
    return table | {step: _changed(table.get(step), rest, change)}
