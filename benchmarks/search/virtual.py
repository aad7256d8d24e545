"""Runs an ask/tell search in virtual time, in which its own thinking is free."""

import heapq
import math
import time
from dataclasses import dataclass

import numpy as np

LEVELS = (0.05, 0.025, 0.01)


@dataclass
class Course:
    """`reached` has the time at which ADRS fell to each of `LEVELS`, infinite if it never did."""

    reached: list[float]
    seconds: float
    utilisation: float
    evaluations: int
    adrs: float
    thinking: float


def run(search, table, workers, *, until_close=False, horizon=math.inf):
    """Drive `search` to its end or to `horizon`, or only until its ADRS is down to the last level."""
    nearest, reached = np.full(len(table.front), np.inf), [math.inf] * len(LEVELS)
    running, now, busy, launched, told, thinking = [], 0.0, 0.0, 0, 0, 0.0
    while now < horizon and not (until_close and reached[-1] < math.inf):
        began = time.process_time()
        while len(running) < workers and (design := search.ask(now)) is not None:
            costs, seconds = table.simulate(design)
            heapq.heappush(running, (now + seconds, launched := launched + 1, design, costs, seconds))
        if not running:
            break
        end, _, design, costs, seconds = running[0]
        busy, now, told = busy + len(running) * (end - now), end, told + 1
        heapq.heappop(running)
        search.tell(design, costs, seconds)
        thinking += time.process_time() - began
        nearest = np.fmin(nearest, (costs / table.front - 1).max(axis=1).clip(min=0))
        reached = [
            min(at, now) if nearest.mean() <= level else at for at, level in zip(reached, LEVELS, strict=True)
        ]
    return Course(reached, now, busy / (workers * now), told, float(nearest.mean()), thinking / told)
