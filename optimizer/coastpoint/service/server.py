"""Starting the service."""

import contextlib
import os
import socket
import sys

from coastpoint.domain.errors import InputError
from coastpoint.extras import require_extra
from coastpoint.service import limits
from coastpoint.service.access import TOKEN_VARIABLE, require_protected


def serve(host: str = "127.0.0.1", port: int = 8000, *, token: str | None = None) -> None:
    """Serve optimisation, advice and a cab display over HTTP, until interrupted.

    Any `host` but loopback needs a `token`, which defaults to the variable COASTPOINT_TOKEN. Port 0
    takes a free one. The address is printed to standard error once everything is compiled.
    """
    if token is None:
        token = os.environ.get(TOKEN_VARIABLE) or None
    require_protected(host, token)
    require_extra("serve", "The service")
    import uvicorn

    from coastpoint.service.app import create_app
    from coastpoint.service.warm_up import warm_up
    from coastpoint.service.workers import worker_pool

    # Bound first, so that a taken port is told at once, but not listening until all is compiled.
    with _bound(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        warm_up()
        with worker_pool(limits.PLANNING_WORKERS, warm_up) as run:
            config = uvicorn.Config(create_app(token, run), log_level="warning", ws="none")
            listener.listen(config.backlog)
            address = f"[{host}]" if ":" in host else host
            url = f"http://{address}:{listener.getsockname()[1]}/"
            print(f"Serving on {url} until Ctrl-C.", file=sys.stderr, flush=True)
            uvicorn.Server(config).run([listener])


def _bound(host: str, port: int) -> socket.socket:
    # Only with the protocol named does asyncio turn off Nagle's delay of 40 ms.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, OverflowError) as error:
        listener.close()
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error}); choose another --port or --host."
        ) from None
    return listener
