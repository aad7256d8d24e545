"""The sidecar's server with one route that does nothing: no guard, no body and no metrics."""

import sys

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adaptive_runtime._sidecar import listening, server


async def empty(_: Request) -> Response:
    return Response()


if __name__ == "__main__":
    with listening.on_port("127.0.0.1", 0) as (listener, url):
        server.run(
            Starlette(routes=[Route("/v1/runtimes/load/ask", empty, methods=["GET", "POST"])]),
            listener,
            lambda: print(url, file=sys.stderr),
        )
