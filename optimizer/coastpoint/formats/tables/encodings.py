"""From bytes to text."""

import codecs
import re
from collections.abc import Sequence

from coastpoint.domain.errors import InputError
from coastpoint.formats.tables.code_pages import ranked_readings

# UTF-32's marks come first, since one of them begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 20_000
_CLEAR_MARGIN = 5.0  # In the costs of readings: about 150 times as likely.
_WORD = re.compile(r'[^\s,;"]+')


def decoded(content: bytes, known_words: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """The text, and a warning if its code page had to be inferred."""
    declared = _declared_encoding(content)
    try:
        return content.decode(declared or "utf-8").replace("\ufeff", ""), ()
    except UnicodeDecodeError:
        if declared:
            raise InputError(
                f"The file begins as {declared.upper()} text but does not go on so; check that "
                "it is whole, or save it again as UTF-8."
            ) from None
    patched = content.decode("utf-8", errors="replace")
    if _is_mostly_whole(patched):
        return patched, ("A few bytes are not UTF-8 like the rest, and are read as \ufffd.",)
    code_page, doubt = _code_page(content, known_words)
    note = (
        f"The text is not UTF-8, and is read in the code page {code_page}.{doubt} Numbers are "
        "not affected; if a name looks wrong, save the file as UTF-8."
    )
    return content.decode(code_page, errors="replace"), (note,)


def _is_mostly_whole(patched: str) -> bool:
    """Kana in Shift-JIS pass for UTF-8 but for their first byte, so some word must be whole."""
    foreign = len(patched) - len(patched.encode("ascii", errors="ignore"))
    words = (word[0] for word in _WORD.finditer(patched))
    return foreign > 5 * patched.count("\ufffd") and any(
        not word.isascii() and "\ufffd" not in word for word in words
    )


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and Latin letter.
    head = content[:_SAMPLE_BYTES]
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first::2].count(0) > len(head) / 4:
            return encoding
    return None


def _code_page(content: bytes, known_words: Sequence[str]) -> tuple[str, str]:
    """The likeliest, and a sentence on another that is nearly as likely."""
    readings = ranked_readings(content)
    if words := [word.casefold() for word in known_words if not word.isascii()]:
        for reading in readings:
            head = content[:_SAMPLE_BYTES].decode(reading.code_page, errors="replace").casefold()
            if all(word in head for word in words):
                return reading.code_page, ""
    best = readings[0]
    rival = next((each for each in readings if each.text != best.text), None)
    if rival is None or rival.cost - best.cost > _CLEAR_MARGIN:
        return best.code_page, ""
    pairs = zip(_WORD.findall(best.text), _WORD.findall(rival.text), strict=False)
    ours, theirs = next((pair for pair in pairs if pair[0] != pair[1]), (best.text, rival.text))
    return best.code_page, f" It may be {rival.code_page}, where {ours[:30]!r} is {theirs[:30]!r}."
