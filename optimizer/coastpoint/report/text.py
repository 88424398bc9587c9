"""Users' text, kept as text."""

import unicodedata


def printable(text: str) -> str:
    """Without control characters, which terminals would obey."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def tick_label(name: str) -> str:
    """A stop's name, short enough for an axis."""
    return name if len(name) <= 24 else name[:23] + "…"


def plain_math(text: str) -> str:
    """Matplotlib would set what lies between two dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
