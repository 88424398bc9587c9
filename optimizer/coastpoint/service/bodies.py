"""From a request's bytes to a JSON document of bounded size."""

import json
from collections.abc import Iterator
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from coastpoint.domain.errors import InputError
from coastpoint.formats.documents import Document, without_repeats
from coastpoint.service import limits

Place = tuple[str | int, ...]


async def body_of(request: Request) -> bytes:
    """Counted as it comes, since a chunked body states no length."""
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limits.MAX_BODY_BYTES:
                raise HTTPException(
                    413,
                    f"The body is over {limits.MAX_BODY_BYTES:,} bytes; cut the line to the "
                    "stretch that is driven.",
                )
    except ClientDisconnect:
        raise InputError("The body broke off; send it again.") from None
    # Browsers let any site post other types without asking first.
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send JSON, with the header 'Content-Type: application/json'.")
    return bytes(body)


def document_in(body: bytes) -> Document:
    try:
        document = json.loads(body, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not valid JSON ({error}); mend it.") from None
    if not isinstance(document, dict):
        raise InputError("The body is not a JSON object; give keys and values in { }.")
    _require_bounded(document)
    return document


def _require_bounded(document: Document) -> None:
    elements = 0
    for place, value in values_in(document):
        if len(place) > limits.MAX_DEPTH:
            raise InputError(f"{field_name(place)} is nested too deeply; check its brackets.")
        if isinstance(value, list) and (elements := elements + len(value)) > limits.MAX_ELEMENTS:
            raise InputError(
                f"{field_name(place)} brings the request to over {limits.MAX_ELEMENTS:,} list "
                "elements; give fewer."
            )
        texts = value if isinstance(value, dict) else [value] if isinstance(value, str) else []
        for text in texts:
            # Half a surrogate pair is valid JSON, but cannot be written in an answer.
            if len(text) > limits.MAX_TEXT_LENGTH or text.encode(errors="replace").decode() != text:
                raise InputError(
                    f"{field_name(place)} has text that is too long or broken; give at most "
                    f"{limits.MAX_TEXT_LENGTH:,} characters of valid Unicode."
                )


def values_in(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every value at any depth, each before those within it."""
    yield place, value
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from values_in(inner, (*place, key))


def field_name(place: Place) -> str:
    """As the errors of files name a place."""
    name = "".join(f" entry {key + 1}, " if isinstance(key, int) else f".{key}" for key in place)
    return name.replace(", .", ", ").strip(".").removesuffix(", ") or "The body"
