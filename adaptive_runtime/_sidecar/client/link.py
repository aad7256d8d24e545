"""Requests to one runtime of a sidecar, with a pause after each failure."""

import contextlib
import http.client
import os
import socket
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import msgspec

from adaptive_runtime._sidecar import answers, wire
from adaptive_runtime._sidecar.guard import as_token
from adaptive_runtime._sidecar.refusal import RefusedError, check_runtime_name
from adaptive_runtime._types.errors import InputError, warn

T = TypeVar("T")

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
# A sidecar that hangs takes at most a tenth of the host's time.
_PAUSE_PER_SECOND_LOST = 9


class UnreachableError(Exception):
    """The sidecar cannot serve the request now, but may later."""


class _UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class Link:
    """Any number of threads may share one. Each request in flight has a connection of its own."""

    def __init__(self, url: str, name: str, token: str | None, timeout: float) -> None:
        self.url = url
        self._connect, prefix = _connector(url, timeout)
        self._path = f"{prefix}/v1/runtimes/{check_runtime_name(name)}/"
        self._headers = {"Content-Type": wire.MSGPACK}
        if token:
            self._headers["Authorization"] = f"Bearer {as_token(token, 'token')}"
        self._idle: deque[http.client.HTTPConnection] = deque()
        self._pid = os.getpid()
        self._pause = self._paused_until = 0.0

    @property
    def is_paused(self) -> bool:
        return time.monotonic() < self._paused_until

    def resume(self) -> None:
        self._paused_until = 0.0

    def post(self, route: str, request: object, kind: type[T]) -> T:
        """The answer. Raises `RefusedError` if the request is at fault, and otherwise `UnreachableError`."""
        if self.is_paused:
            raise UnreachableError
        started = time.monotonic()
        try:
            status, body = self._exchange(route, wire.encode(request, wire.MSGPACK))
            if status == 200:
                answer = msgspec.msgpack.decode(body, type=kind)
                self._pause = 0.0
                return answer
            refusal = _as_refusal(status, body)
        except (OSError, http.client.HTTPException, msgspec.DecodeError) as error:
            raise self.pause(str(error) or type(error).__name__, time.monotonic() - started) from error
        if status >= 500 or status == 429 or not refusal.field:
            raise self.pause(refusal.error)
        raise RefusedError(refusal.field, refusal.error, status)

    def pause(self, cause: str, seconds_lost: float = 0.0) -> UnreachableError:
        """Leave the sidecar alone for a while, and say so once in each outage."""
        is_news = not self._pause
        self._pause = min(max(2 * self._pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        self._paused_until = time.monotonic() + self._pause + _PAUSE_PER_SECOND_LOST * seconds_lost
        if is_news:
            warn(
                f"The sidecar at {self.url} is not available: {cause.rstrip('.')}. The work goes on with the "
                "last best variant, and will be reported when it is back."
            )
        return UnreachableError(cause)

    def close(self) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _exchange(self, route: str, body: bytes) -> tuple[int, bytes]:
        if self._pid != os.getpid():  # a forked host must not read its parent's answers
            self._pid = os.getpid()
            self.close()
        try:
            return self._exchange_on(self._idle.pop(), route, body)
        except (IndexError, ConnectionError):  # there was none, or the sidecar has closed it since
            return self._exchange_on(self._connect(), route, body)

    def _exchange_on(
        self, connection: http.client.HTTPConnection, route: str, body: bytes
    ) -> tuple[int, bytes]:
        try:
            connection.request("POST", self._path + route, body, self._headers)
            response = connection.getresponse()
            answer = response.status, response.read()
        except BaseException:
            connection.close()
            raise
        self._idle.append(connection)
        return answer


def _as_refusal(status: int, body: bytes) -> answers.Refusal:
    """What the guard turns away is answered in JSON. What is in neither format came from no sidecar."""
    with contextlib.suppress(RefusedError):
        return wire.decode(body, answers.Refusal, wire.JSON if body.startswith(b"{") else wire.MSGPACK)
    return answers.Refusal(f"something else answered, with status {status}", "")


def _connector(url: str, timeout: float) -> tuple[Callable[[], http.client.HTTPConnection], str]:
    """How to make a connection, and the path that comes before every route."""
    if isinstance(url, str) and url.startswith("unix:") and hasattr(socket, "AF_UNIX"):
        path = str(Path(url.removeprefix("unix:").removeprefix("//")).absolute())
        return lambda: _UnixConnection(path, timeout), ""
    with contextlib.suppress(ValueError, http.client.InvalidURL):
        parts = urlsplit(str(url))
        host, port = parts.hostname, parts.port
        if parts.scheme in ("http", "https") and host:
            kind = http.client.HTTPConnection if parts.scheme == "http" else http.client.HTTPSConnection
            return lambda: kind(host, port or kind.default_port, timeout=timeout), parts.path.rstrip("/")
    raise InputError(f"url is {url!r}. Give one such as 'http://127.0.0.1:8750' or 'unix:/path/to/socket'.")
