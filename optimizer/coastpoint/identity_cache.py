"""Remembering what was derived from an immutable object."""

import functools
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Concatenate, ParamSpec, TypeVar

_Owner = TypeVar("_Owner")
_Value = TypeVar("_Value")
_Rest = ParamSpec("_Rest")


def cached_by_identity(
    derive: Callable[Concatenate[_Owner, _Rest], _Value],
) -> Callable[Concatenate[_Owner, _Rest], _Value]:
    """Keep the latest value for as long as the first argument lives.

    Hashing a line or a train would take as long as deriving the value again.
    """
    latest: dict[int, tuple[Hashable, _Value]] = {}

    @functools.wraps(derive)
    def remembered(owner: _Owner, /, *rest: Any, **_: Any) -> _Value:
        entry = latest.get(id(owner))
        if entry is None:
            weakref.finalize(owner, latest.pop, id(owner), None)
        if entry is None or entry[0] != rest:
            entry = latest[id(owner)] = rest, derive(owner, *rest, **_)
        return entry[1]

    return remembered
