"""Telling the messages of many cases by an example of each kind."""

from collections import Counter


class Tally:
    """Counts messages that differ only in their figures.

    With `most_kinds`, later kinds are not counted, so that memory does not grow with the cases.
    """

    def __init__(self, most_kinds: int | None = None) -> None:
        self._most_kinds = most_kinds
        self._examples: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, message: str) -> None:
        kind = "".join(letter for letter in message if letter.isalpha())
        if kind in self._examples or len(self._examples) != self._most_kinds:
            self._examples.setdefault(kind, message)
            self._counts[kind] += 1

    def commonest(self, kinds: int | None = None) -> list[tuple[str, int]]:
        """The first message of each kind, and how many there were."""
        return [(self._examples[kind], count) for kind, count in self._counts.most_common(kinds)]
