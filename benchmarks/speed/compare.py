"""What the runtime itself costs, each line beside its peer. Name some lines to measure only those."""

import argparse
import statistics

import deciding
import dispatching
import remembering

LINES = {
    "decide": deciding.ask_and_tell,
    "import": deciding.first_ask,
    "dispatch": dispatching.empty_runs,
    "timeout": dispatching.recovery,
    "history": remembering.long_history,
    "parsers": remembering.parsers,
}


def compare(label, ours, peer_label, peer, target, *, unit="us", repeats=5):
    """Time the two in turns, so that a change in the machine's load falls on both."""
    pairs = [(ours(), peer()) for _ in range(repeats)]
    ours_time, peer_time = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(mine / theirs for mine, theirs in pairs)
    scale = {"us": 1e6, "ms": 1e3, "s": 1}[unit]
    aim = f", against a target of {target}x" if target else ""
    print(
        f"{label}: {ours_time * scale:,.1f} {unit}; {peer_label}: {peer_time * scale:,.1f} {unit}; "
        f"{ratio:.2f}x{aim}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", metavar="|".join(LINES))
    for name in parser.parse_args().lines or LINES:
        LINES[name](compare)
