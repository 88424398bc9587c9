"""The file formats of figures."""

from collections.abc import Sequence

from coastpoint.domain.errors import InputError

FIGURE_KINDS = ("png", "svg", "pdf")


def require_figure_kinds(kinds: Sequence[str]) -> None:
    if isinstance(kinds, str) or not set(kinds) <= set(FIGURE_KINDS):
        raise InputError(f"Figures cannot be {kinds!r}; list some of {', '.join(FIGURE_KINDS)}.")
