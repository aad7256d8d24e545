"""The ASGI application: guard, read, perform and answer."""

import asyncio
import contextlib
import functools
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl

import anyio
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from starlette.requests import ClientDisconnect
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Lifespan, Receive, Scope, Send

from adaptive_runtime._sidecar import answers, limits, openapi, wire
from adaptive_runtime._sidecar.guard import Guard
from adaptive_runtime._sidecar.hub import Hub
from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._sidecar.routes import OPERATIONS, PREFIX, Operation, Target
from adaptive_runtime._sidecar.settings import Settings
from adaptive_runtime._telemetry.metrics.collector import counter, gauge
from adaptive_runtime._types.errors import AllVariantsFailedError, HistoryError, InputError

_METRICS_MEDIA = "text/plain; version=0.0.4; charset=utf-8"
_LONGEST_SWEEP_SECONDS = 30


@dataclass(slots=True)
class _Exchange:
    """A request, and the format in which to answer it."""

    scope: Scope
    receive: Receive
    headers: dict[bytes, bytes]
    media: str = wire.JSON

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")

    async def body(self) -> bytes:
        size, parts, more = 0, [], True
        while more and max(size, int(self.headers.get(b"content-length", 0))) <= limits.BODY_BYTES:
            message = await self.receive()
            if message["type"] != "http.request":
                raise ClientDisconnect
            parts.append(message.get("body", b""))
            size, more = size + len(parts[-1]), message.get("more_body", False)
        if more or size > limits.BODY_BYTES:
            raise RefusedError(
                "body", f"The body is over {limits.BODY_BYTES:,} bytes. Send less at once.", 413
            )
        return b"".join(parts)


_Handler = Callable[[_Exchange], Awaitable[object]]


@dataclass
class _Endpoint:
    """One path, with a handler for each of its methods. A handler gives bytes, or a value to encode."""

    label: str
    handlers: Mapping[str, _Handler]
    guard: Guard
    answered: Counter[tuple[str, int]] = field(repr=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        exchange = _Exchange(scope, receive, dict(scope["headers"]))
        status, headers = 200, []
        try:
            self.guard.check(exchange.headers, needs_token=self.label != "/healthz")
            answer = await self._handler(scope["method"])(exchange)
        except ClientDisconnect:
            return
        except (InputError, AllVariantsFailedError, HistoryError) as error:
            status, answer = _refusal(error)
            if status == 401:
                headers.append((b"www-authenticate", b"Bearer"))
            elif status == 405:
                headers.append((b"allow", ", ".join(self.handlers).encode()))
        except Exception:
            self.answered[self.label, 500] += 1
            raise
        self.answered[self.label, status] += 1
        body = answer if isinstance(answer, bytes) else wire.encode(answer, exchange.media)
        headers += [(b"content-type", exchange.media.encode()), (b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    def _handler(self, method: str) -> _Handler:
        if handler := self.handlers.get("GET" if method == "HEAD" else method):
            return handler
        if not self.handlers:
            raise RefusedError("path", "There is no such path. /openapi.json lists them all.", 404)
        raise RefusedError("method", f"The method is {method[:20]}. Use {' or '.join(self.handlers)}.", 405)


def _refusal(error: Exception) -> tuple[int, answers.Refusal]:
    if isinstance(error, RefusedError):
        status, at_fault = error.status, error.field
    elif isinstance(error, AllVariantsFailedError):
        status, at_fault = 409, "variants"
    elif isinstance(error, HistoryError):
        status, at_fault = 503, "history"
    else:
        status, at_fault = 400, "body"
    message = str(error)[: limits.ERROR_LENGTH].encode(errors="backslashreplace").decode()
    return status, answers.Refusal(message, at_fault)


class _Router(Router):
    """Remembers where the latest paths led, since a client sends the same two again and again."""

    def __init__(self, routes: list[Route], default: ASGIApp, lifespan: Lifespan[Any]) -> None:
        super().__init__(routes, default=default, lifespan=lifespan)
        self._find = functools.lru_cache(maxsize=256)(self._match)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await super().__call__(scope, receive, send)
        endpoint, scope["path_params"] = self._find(scope["path"])
        return await endpoint(scope, receive, send)

    def _match(self, path: str) -> tuple[ASGIApp, Mapping[str, str]]:
        for route in self.routes:
            if isinstance(route, Route) and (found := route.path_regex.fullmatch(path)):
                return route.app, found.groupdict()
        return self.default, {}


class Sidecar:
    """The state behind one `app`. Close it once the server has stopped."""

    def __init__(self, settings: Settings, guard: Guard) -> None:
        self._registry = CollectorRegistry()
        self._answered: Counter[tuple[str, int]] = Counter()
        self.hub = Hub(settings, self._registry)
        self._registry.register(self)
        ProcessCollector(namespace="adaptive_runtime", registry=self._registry)
        handlers: dict[str, dict[str, _Handler]] = {}
        for operation in OPERATIONS:
            handlers.setdefault(PREFIX + operation.path, {})[operation.method] = self._performing(operation)
        handlers |= {
            "/healthz": {"GET": self._health},
            "/metrics": {"GET": self._metrics},
            "/openapi.json": {"GET": self._document},
        }
        routes = [
            Route(path, _Endpoint(path.removeprefix(PREFIX), by_method, guard, self._answered))
            for path, by_method in handlers.items()
        ]
        unknown_path = _Endpoint("(other)", {}, guard, self._answered)
        self.app = _Router(routes, default=unknown_path, lifespan=self._sweeping)

    def close(self) -> None:
        self.hub.close()

    def collect(self) -> Iterator[Metric]:
        answered = [([route, str(code)], count) for (route, code), count in self._answered.items()]
        yield counter("requests", "Requests that the sidecar has answered.", ("route", "code"), answered)
        yield gauge("runtimes", "Runtimes in use.", (), [((), len(self.hub))])
        yield gauge(
            "open_races", "Races that hosts have begun and not ended.", (), [((), self.hub.open_races)]
        )

    def _performing(self, operation: Operation) -> _Handler:
        async def perform(exchange: _Exchange) -> object:
            request = await _read(exchange, operation)
            path = exchange.scope["path_params"]
            await self.hub.load(path["name"])
            answer = operation.perform(Target(self.hub, path["name"], path.get("race", "")), request)
            # Deciding for all who wait and then answering them all is quicker than switching between the two.
            await asyncio.sleep(0)
            return answer

        return perform

    async def _health(self, exchange: _Exchange) -> object:
        _negotiate(exchange, wire.JSON)
        return answers.Done("ok")

    async def _metrics(self, exchange: _Exchange) -> object:
        exchange.media = _METRICS_MEDIA
        return generate_latest(self._registry)

    async def _document(self, _: _Exchange) -> object:
        return openapi.document()

    @contextlib.asynccontextmanager
    async def _sweeping(self, _: object) -> AsyncIterator[None]:
        async def sweep() -> None:
            while True:
                await anyio.sleep(min(self.hub.settings.expire_after / 4, _LONGEST_SWEEP_SECONDS))
                self.hub.sweep()

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(sweep)
            yield
            tasks.cancel_scope.cancel()


async def _read(exchange: _Exchange, operation: Operation) -> object:
    has_body = operation.method == "POST"
    content_type = exchange.header(b"content-type")
    media = wire.media_of(content_type) if has_body else wire.accepted(content_type, wire.JSON)
    _negotiate(exchange, media)
    if operation.request is None:
        return None
    if has_body:
        return wire.decode(await exchange.body(), operation.request, media)
    try:
        query = parse_qsl(exchange.scope["query_string"].decode(), keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise RefusedError("problem", "problem is not UTF-8. Percent-encode its UTF-8 bytes.") from None
    return wire.convert(dict(query), operation.request)


def _negotiate(exchange: _Exchange, media: str) -> None:
    accept = exchange.header(b"accept")
    exchange.media = media if accept in ("", "*/*", media) else wire.accepted(accept, media)
