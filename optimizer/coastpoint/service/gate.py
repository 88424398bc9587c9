"""The check of a request's token or host, before its body is read."""

import hmac
import re

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from coastpoint.service.access import is_loopback
from coastpoint.service.pages import FILES
from coastpoint.service.refusals import refusal

# These hold nobody's data. Any other path needs the token, also one that is added later.
_OPEN = {*FILES, "/docs", "/v1/openapi.json", "/v1/health"}


class Gate:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refused = None if scope["type"] == "lifespan" else self._refusal(scope)
        await (refused or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if self._token is None:
            # A web page could otherwise reach the service by pointing its own name at loopback.
            if is_loopback(re.sub(r":\d+$", "", headers.get("host", "")).strip("[]")):
                return None
            return refusal(421, "The Host header is not loopback; use 127.0.0.1, or set a token.")
        scheme, _, given = headers.get("authorization", "").partition(" ")
        right = hmac.compare_digest(given.strip().encode(), self._token.encode())
        if scope["path"] in _OPEN or (right and scheme.lower() == "bearer"):
            return None
        return refusal(
            401,
            "The token is missing or wrong; send the header 'Authorization: Bearer TOKEN'.",
            {"WWW-Authenticate": "Bearer"},
        )
