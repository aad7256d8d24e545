"""Processor time and peak memory of reading a table, at a usual size and at ten times that."""

import argparse
import random
import tempfile
import time
import tracemalloc
from pathlib import Path

import adaptive_runtime as ar

VARIANTS = 10


def times(runs):
    rng = random.Random(1)
    return [(f"p{i // VARIANTS}", f"v{i % VARIANTS}", f"{rng.lognormvariate(0, 2):.6f}") for i in range(runs)]


def run_per_row(folder, runs):
    lines = ["problem,variant,seed,seconds,status", *(f"{p},{v},1,{t},ok" for p, v, t in times(runs))]
    return write(folder / "runs.csv", lines)


def column_per_variant(folder, runs):
    cells = [seconds.replace(".", ",") for _, _, seconds in times(runs)]
    lines = [f"p{i};" + ";".join(cells[i : i + VARIANTS]) for i in range(0, runs, VARIANTS)]
    return write(folder / "wide.csv", [";".join(["problem", *(f"v{i}" for i in range(VARIANTS))]), *lines])


def aslib(folder, runs):
    names = ["instance_id", "repetition", "algorithm", "runtime", "runstatus"]
    lines = [*(f"@attribute {name} string" for name in names), "@data"]
    return write(folder / "algorithm_runs.arff", lines + [f"{p},1,{v},{t},ok" for p, v, t in times(runs)])


def write(path, lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def measure(path):
    """Tracing memory slows everything down, so time is measured apart."""
    started = time.process_time()
    ar.read_table(path)
    seconds = time.process_time() - started
    tracemalloc.start()
    ar.read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20_000, help="the usual size")
    usual = parser.parse_args().runs

    print(f"| Format | {usual:,} runs | {10 * usual:,} runs | Time ratio | Memory ratio |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for make in (run_per_row, column_per_variant, aslib):
            _, small, large = (measure(make(Path(folder), runs)) for runs in (100, usual, 10 * usual))
            sizes = " | ".join("{:.2f} s, {:.0f} MiB".format(*figures) for figures in (small, large))
            ratios = " | ".join(f"{more / less:.1f}" for less, more in zip(small, large, strict=True))
            print(f"| {make.__name__.replace('_', ' ')} | {sizes} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
