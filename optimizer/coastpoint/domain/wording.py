"""Lists and counts in messages."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8) -> str:
    """Each name once."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
