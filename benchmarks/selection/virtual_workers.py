"""Runs a ranking procedure in virtual time."""

import heapq


def run(procedure, sample, workers=1):
    """Drive `procedure` to its end with `sample(pick) -> (value, seconds)`. Gives (samples, seconds)."""
    ask, tell = procedure.ask, procedure.tell
    samples, now, running = 0, 0.0, []
    while not procedure.done:
        while len(running) < workers and (pick := ask(now)) is not None:
            value, seconds = sample(pick)
            heapq.heappush(running, (now + seconds, pick, value, seconds))
            samples += 1
        if running:
            now, pick, value, seconds = heapq.heappop(running)
            tell(pick, value, seconds)
    return samples, now
