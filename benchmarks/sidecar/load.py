"""A server on loopback, and clients that cost so little that the server is what is measured."""

import contextlib
import json
import re
import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import psutil

CLIENTS = 32
VARIANTS = [f"variant-{number}" for number in range(8)]

# Yields requests, and is sent the body of each answer.
Client = Generator[bytes, bytes, None]


@dataclass
class Server:
    process: psutil.Popen
    port: int

    @property
    def processor_seconds(self) -> float:
        return sum(self.process.cpu_times()[:2])


@contextlib.contextmanager
def started(*arguments: str) -> Iterator[Server]:
    """Run Python with these arguments. It must print its port on stderr, as the sidecar does."""
    with psutil.Popen([sys.executable, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            if not (found := re.search(r"127\.0\.0\.1:(\d+)", line)):
                raise RuntimeError(f"The server did not start: {line}")
            yield Server(process, int(found[1]))
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.terminate()


def sidecar(history: str) -> contextlib.AbstractContextManager[Server]:
    return started("-m", "adaptive_runtime", "serve", "--host=127.0.0.1", "--port=0", f"--history={history}")


def post(route: str, body: object) -> bytes:
    text = json.dumps(body)
    head = f"POST /v1/runtimes/load/{route} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
    return f"{head}\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()


def host(problems: Iterator[str], acknowledge: Callable[[str], object] = lambda _: None) -> Client:
    """Asks and tells once for each problem. The variants' times differ by a tenth, and vary by as much."""
    for problem in problems:
        choice = json.loads((yield post("ask", {"variants": VARIANTS, "problem": problem})))
        seconds = 1 + VARIANTS.index(choice["variant"]) / 10 + choice["seed"] % 100 / 1_000
        if json.loads((yield post("tell", {"id": choice["id"], "seconds": seconds})))["counted"]:
            acknowledge(choice["id"])


def drive(server: Server, clients: Sequence[Client], seconds: float) -> int:
    """Give each client a connection until all are done or the time is up. Returns the answers received."""
    answered, deadline = 0, time.monotonic() + seconds
    with selectors.DefaultSelector() as selector, contextlib.ExitStack() as connections:
        for client in clients:
            connection = connections.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            connection.sendall(next(client))
            selector.register(connection, selectors.EVENT_READ, (connection, client, bytearray()))
        while selector.get_map() and time.monotonic() < deadline:
            for key, _ in selector.select(1):
                connection, client, received = key.data
                if (body := _receive(connection, received)) is not None:
                    answered += 1
                    try:
                        connection.sendall(client.send(body))
                    except StopIteration:
                        selector.unregister(connection)
    return answered


def _receive(connection: socket.socket, received: bytearray) -> bytes | None:
    """The answer's body, once all of it has come."""
    if not (more := connection.recv(65_536)):
        raise ConnectionError("The server closed the connection.")
    received += more
    head, gap, body = bytes(received).partition(b"\r\n\r\n")
    if not gap or len(body) < int(head.partition(b"content-length: ")[2].partition(b"\r")[0]):
        return None
    if not head.startswith(b"HTTP/1.1 200"):
        raise RuntimeError(f"The server refused a request: {body!r}")
    received.clear()
    return body
