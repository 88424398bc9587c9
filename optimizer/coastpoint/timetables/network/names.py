"""Comparing and listing the names of stops."""

from collections.abc import Sequence


def plain(name: str) -> str:
    """Without case, spaces and punctuation, in which two files seldom agree."""
    return "".join(letter for letter in name.casefold() if letter.isalnum()) or name


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
