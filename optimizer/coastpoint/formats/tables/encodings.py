"""From bytes to text."""

import codecs
import re
from collections.abc import Sequence

from coastpoint.domain.errors import InputError

# UTF-32's marks come first, since one of them begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 20_000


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
    broken = patched.count("\ufffd")
    if len(patched) - len(patched.encode("ascii", errors="ignore")) > 5 * broken:
        return patched, ("A few bytes are not UTF-8 like the rest, and are read as \ufffd.",)
    code_page = _code_page(content, known_words)
    note = (
        f"The text is not UTF-8, and is read in the code page {code_page}. Numbers are not "
        "affected; if a name looks wrong, save the file as UTF-8."
    )
    return content.decode(code_page, errors="replace"), (note,)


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


def _code_page(content: bytes, known_words: Sequence[str]) -> str:
    words = [word.casefold() for word in known_words if not word.isascii()]
    for code_page in (_WESTERN, *_OTHER_CODE_PAGES):
        head = content[:_SAMPLE_BYTES].decode(code_page, errors="replace").casefold()
        if words and all(word in head for word in words):
            return code_page
    # Detection needs whole foreign words: a few accents among ASCII fit many code pages.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        return _WESTERN
    from charset_normalizer import from_bytes

    foreign = b"\n".join(line for line in content.splitlines() if not line.isascii())
    best = from_bytes(foreign[:_SAMPLE_BYTES], cp_isolation=[_WESTERN, *_OTHER_CODE_PAGES]).best()
    return _WESTERN if best is None else best.encoding
