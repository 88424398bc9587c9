"""Comparing the names of stops."""


def plain(name: str) -> str:
    """Without case, spaces and punctuation, in which two files seldom agree."""
    return "".join(letter for letter in name.casefold() if letter.isalnum()) or name
