"""Memory under ever-new problem names, and whether every acknowledged run outlives a SIGKILL."""

import argparse
import tempfile

from load import CLIENTS, drive, host, sidecar

from adaptive_runtime._history.reading import read_runs

STAGES = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=1_800, help="give up after this long")
    options = parser.parse_args()
    acknowledged: set[str] = set()
    with tempfile.TemporaryDirectory() as history:
        with sidecar(history) as server:
            print("| Requests | Resident memory |\n| ---: | ---: |")
            answered = 0
            for stage in range(STAGES):
                problems = map(f"problem-{stage}-{{}}".format, range(options.requests // STAGES // 2))
                clients = [host(problems, acknowledged.add) for _ in range(CLIENTS)]
                answered += drive(server, clients, options.seconds / STAGES)
                print(f"| {answered:,} | {server.process.memory_info().rss / 1e6:.0f} MB |", flush=True)
            server.process.kill()
        found = sum(run.status == "ok" and run.id in acknowledged for run in read_runs(history))
    print(f"\nAfter SIGKILL the history has {found:,} of the {len(acknowledged):,} acknowledged runs.")
    raise SystemExit(found != len(acknowledged))


if __name__ == "__main__":
    main()
