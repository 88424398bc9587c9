"""Users' text, kept as text."""

import unicodedata


def printable(text: str) -> str:
    """Without control characters, which terminals would obey."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
