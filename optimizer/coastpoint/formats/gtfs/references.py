"""Rows that name a trip or a service which trips.txt lacks."""

import unicodedata
from collections.abc import Collection, Container, Iterator

from coastpoint.domain.wording import listed


class Wanted:
    """The ids to read from a file. It remembers those that are asked for and are not `known`."""

    def __init__(self, ids: Collection[str], known: Container[str]) -> None:
        self._ids, self._known = ids, known
        self._unknown: dict[str, None] = {}

    def __contains__(self, key: object) -> bool:
        if key in self._ids:
            return True
        if key and key not in self._known:
            self._unknown[str(key)] = None
        return False

    def notes(self, file: str, column: str, only_slips: bool = False) -> Iterator[str]:
        """`only_slips` is for files in which unused ids are usual."""
        unknown = list(self._unknown)
        if unknown and only_slips:
            folded = set(map(_folded, self._ids))
            unknown = [key for key in unknown if _folded(key) in folded]
        if unknown:
            yield (
                f"Rows of {file} have a {column} that trips.txt lacks, and are left out: "
                f"{listed(map(repr, unknown))}. If they belong to rail trips, the energy is wrong."
            )


def _folded(key: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", key).casefold()))
