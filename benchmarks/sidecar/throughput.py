"""The request rate of ask plus tell, history on, against that of an empty route on the same server."""

import argparse
import itertools
import statistics
import tempfile
import time
from pathlib import Path

from load import CLIENTS, VARIANTS, Client, Server, drive, host, post, sidecar, started


def repeating(request: bytes) -> Client:
    while True:
        yield request


def getter(path: str) -> Client:
    return repeating(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())


def measure(server: Server, clients: list[Client], seconds: float) -> tuple[float, float]:
    """Requests per second of wall time, and per second of the server's processor time."""
    wall, processor = time.perf_counter(), server.processor_seconds
    answered = drive(server, clients, seconds)
    return answered / (time.perf_counter() - wall), answered / (server.processor_seconds - processor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="the length of each round")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as history,
        started(str(Path(__file__).with_name("empty_route.py"))) as empty,
        sidecar(history) as ours,
    ):
        loads = {
            "empty route": (empty, lambda: getter("/v1/runtimes/load/ask")),
            "empty route, sent an ask": (empty, lambda: repeating(post("ask", {"variants": VARIANTS}))),
            "/healthz": (ours, lambda: getter("/healthz")),
            "ask plus tell": (ours, lambda: host(itertools.repeat("sir"))),
        }
        rates: dict[str, list[tuple[float, float]]] = {name: [] for name in loads}
        for _ in range(options.rounds):
            for name, (server, client) in loads.items():
                rates[name].append(measure(server, [client() for _ in range(CLIENTS)], options.seconds))
    medians = {name: [statistics.median(c) for c in zip(*rows, strict=True)] for name, rows in rates.items()}
    print("| Load | Requests a second | Of the empty route | Server's processor time a request |")
    print("| --- | ---: | ---: | ---: |")
    for name, (rate, per_processor_second) in medians.items():
        ratio = rate / medians["empty route"][0]
        print(f"| {name} | {rate:,.0f} | {ratio:.2f} | {1e6 / per_processor_second:.0f} us |")


if __name__ == "__main__":
    main()
