"""The warnings that reading a message gives."""

from collections.abc import Iterator
from contextlib import contextmanager

from coastpoint.domain.errors import InputError
from coastpoint.formats.documents import naming

TOO_FAST = "the limit may be too high"


class Notes:
    """`faults` are those that were tolerated but leave the message without a line of its own."""

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}
        self.faults: list[InputError] = []

    def add(self, note: str) -> None:
        self._notes[note] = None

    @contextmanager
    def tolerating(
        self, consequence: str, place: str | None = None, *, needed_by_line: bool = False
    ) -> Iterator[None]:
        """Leave out what cannot be read, and say what follows from that."""
        try:
            if place is None:
                yield
            else:
                with naming(place):
                    yield
        except InputError as error:
            self.add(f"{error} It is left out, so {consequence}.")
            if needed_by_line:
                self.faults.append(error)

    def warnings(self, name: str) -> tuple[str, ...]:
        return tuple(f"{name}: {note}" for note in self._notes)
