import heapq

import pytest


@pytest.fixture
def drive():
    """Run a procedure in virtual time on `sample(pick) -> (value, seconds)`. Gives the picks and the end."""

    def run(procedure, sample, workers=1):
        picks, running, now = [], [], 0.0
        while not procedure.done:
            while len(running) < workers and (pick := procedure.ask(now)) is not None:
                picks.append(pick)
                value, seconds = sample(pick)
                heapq.heappush(running, (now + seconds, pick, value, seconds))
            if procedure.done:
                break
            now, pick, value, seconds = heapq.heappop(running)
            if value is None:
                procedure.drop(pick.candidate)
            else:
                procedure.tell(pick, value, seconds)
        return picks, now

    return run
