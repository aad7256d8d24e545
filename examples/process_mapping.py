"""Learn a heuristic that maps a divide-and-conquer program of 105 processes onto a 3x3 mesh.

A heuristic works by post-game analysis: simulate the program, see which processes were held up, move some
of them, and simulate again. Its quality is the program's completion time, and its cost is the number of
simulations that it took.
"""

import heapq
import random
from typing import NamedTuple

from adaptive_runtime import studies

PROCESSES = 105  # a binary tree, in which process p starts 2p + 1 and 2p + 2
SITES = range(9)
HOPS = [[abs(a // 3 - b // 3) + abs(a % 3 - b % 3) for b in SITES] for a in SITES]
HOP_TIME = 15
DIVIDE, COMBINE = 0, 1

SPACE = {
    "blame": ["waiting", "critical", "messages", "chance"],  # which processes to move
    "target": ["idle", "light", "chance"],  # and to which sites
    "nearness": [0, 0.5, 1, 2, 4],  # how much the distance to a process's relatives counts against a site
    "swap": [False, True],  # send a process back in exchange
    "moves": [1, 2, 3, 5, 8, 12],  # between two simulations
    "undo": [False, True],  # take back moves that did not help
    "patience": [1, 2, 3, 5, 8, 12, 20, 30],  # stop after so many simulations with no gain
}
# Careful hill climbing: move one process of the critical path at a time, and keep only what helps.
BASELINE = {
    "blame": "critical",
    "target": "idle",
    "nearness": 1,
    "swap": False,
    "moves": 1,
    "undo": True,
    "patience": 20,
}
# We want the best mappings to be had for somewhat under half the cost of the baseline.
CRITIC = studies.Critic(cost_weight=0.15, cheap_enough=0.4)


class Segment(NamedTuple):
    """A stretch of one process's computing, and the segment that it had to wait for last."""

    process: int
    ready: float
    start: float
    end: float
    cause: "Segment | None"


def make_program(seed):
    """A test case: how long each process takes to divide its work, and to combine its children's results."""
    rng = random.Random(seed)
    return [(rng.uniform(50, 150), rng.uniform(50, 150)) for _ in range(PROCESSES)]


def children(process):
    return (2 * process + 1, 2 * process + 2) if 2 * process + 2 < PROCESSES else ()


def simulate(program, mapping):
    """Each site's segments, first come, first served, and the segment that ends the program."""
    timelines = [[] for _ in SITES]
    first_results = {}
    events = [(0.0, 0, DIVIDE, None)]
    while True:
        ready, process, phase, cause = heapq.heappop(events)
        timeline, hops, start = timelines[mapping[process]], HOPS[mapping[process]], ready
        if timeline and timeline[-1].end > ready:
            start, cause = timeline[-1].end, timeline[-1]
        end = start + program[process][phase]
        timeline.append(segment := Segment(process, ready, start, end, cause))
        if phase == DIVIDE and children(process):
            for child in children(process):
                heapq.heappush(events, (end + HOP_TIME * hops[mapping[child]], child, DIVIDE, segment))
        elif process == 0:
            return timelines, segment
        else:
            parent = (process - 1) // 2
            result = (end + HOP_TIME * hops[mapping[parent]], parent, COMBINE, segment)
            if parent in first_results:
                heapq.heappush(events, max(result, first_results[parent], key=lambda event: event[0]))
            first_results[parent] = result


def distance_to_relatives(process, site, mapping):
    relatives = (*children(process), (process - 1) // 2) if process else children(process)
    return sum(HOPS[site][mapping[relative]] for relative in relatives)


def suspects(heuristic, mapping, timelines, last, rng):
    """The segments whose processes to move: drawn at random, the most to blame most often."""
    segments = [segment for timeline in timelines for segment in timeline]
    if heuristic["blame"] == "critical":
        segments = [last]
        while segments[-1].cause:
            segments.append(segments[-1].cause)
    if heuristic["blame"] == "messages":
        blame = [1 + distance_to_relatives(s.process, mapping[s.process], mapping) for s in segments]
    else:
        blame = [1 if heuristic["blame"] == "chance" else 1 + s.start - s.ready for s in segments]
    return rng.choices(segments, blame, k=heuristic["moves"])


def destination(heuristic, segment, mapping, timelines, rng):
    def drawback(site):
        if heuristic["target"] == "idle":  # how busy the site was while this segment wanted to run
            busy = sum(max(0, min(s.end, segment.end) - max(s.start, segment.ready)) for s in timelines[site])
        else:
            busy = 100 * mapping.count(site) if heuristic["target"] == "light" else 0
        messages = HOP_TIME * distance_to_relatives(segment.process, site, mapping)
        return busy + heuristic["nearness"] * messages + rng.uniform(0, 50)

    return min((site for site in SITES if site != mapping[segment.process]), key=drawback)


def post_game(heuristic, program, seed):
    """Improve a random mapping. Gives the best completion time found, and the simulations made."""
    rng = random.Random(seed)
    mapping = rng.choices(SITES, k=PROCESSES)
    timelines, last = simulate(program, mapping)
    best, simulations, stale = last.end, 1, 0
    while stale < heuristic["patience"]:
        moved = mapping.copy()
        for segment in suspects(heuristic, mapping, timelines, last, rng):
            site = destination(heuristic, segment, moved, timelines, rng)
            if heuristic["swap"] and timelines[site]:
                moved[rng.choice(timelines[site]).process] = moved[segment.process]
            moved[segment.process] = site
        new_timelines, new_last = simulate(program, moved)
        simulations += 1
        best, stale = (new_last.end, 0) if new_last.end < best else (best, stale + 1)
        if not (stale and heuristic["undo"]):
            mapping, timelines, last = moved, new_timelines, new_last
    return best, simulations


def learn(seed, samples, critic=CRITIC, **options):
    options |= {"baseline": BASELINE, "critic": critic, "samples": samples, "seed": seed}
    return studies.evolve(post_game, SPACE, make_program, maximize=False, **options)


if __name__ == "__main__":
    print(learn(seed=1, samples=250, finalists=2, fresh=20))
