"""PHOLD, the usual benchmark of discrete-event simulators, with four event queues as variants.

A fixed number of events circulates among logical processes: each event sends a new one, a random delay
later, to a random neighbour. The load is therefore steady, and the run time grows in step with `end`.
The model is Fujimoto's, as described in Ewald, Automatic Algorithm Selection for Complex Simulation
Problems, section 7.3.1.

    python examples/phold.py
"""

import bisect
import heapq
import random
from collections.abc import Generator
from dataclasses import dataclass

import adaptive_runtime as ar

Event = tuple[float, int]  # its time, and the process that receives it


@dataclass(frozen=True)
class Phold:
    """Processes stand in a ring, and each can reach the `neighbours` on either side. Delays have mean 1."""

    processes: int = 64
    events: int = 1000
    end: float = 50.0
    neighbours: int = 2


class Heap:
    """O(log n) to add and to remove."""

    def __init__(self, size: int) -> None:
        self.events: list[Event] = []

    def push(self, event: Event) -> None:
        heapq.heappush(self.events, event)

    def pop(self) -> Event:
        return heapq.heappop(self.events)


class SortedList(Heap):
    """O(n) to add, though only to move memory."""

    def push(self, event: Event) -> None:
        bisect.insort(self.events, event)

    def pop(self) -> Event:
        return self.events.pop(0)


class UnsortedList(Heap):
    """O(1) to add and O(n) to remove."""

    def push(self, event: Event) -> None:
        self.events.append(event)

    def pop(self) -> Event:
        self.events.remove(event := min(self.events))
        return event


class Calendar:
    """O(1) on average: events are filed by day, and a day is short enough to hold only a few."""

    def __init__(self, size: int) -> None:
        self.days_per_unit = max(size / 8, 1)
        self.days: dict[int, list[Event]] = {}
        self.today = 0

    def push(self, event: Event) -> None:
        bisect.insort(self.days.setdefault(int(event[0] * self.days_per_unit), []), event)

    def pop(self) -> Event:
        while not (events := self.days.get(self.today)):
            self.days.pop(self.today, None)
            self.today += 1
        return events.pop(0)


QUEUES: dict[str, type[Heap | Calendar]] = {
    "heap": Heap,
    "sorted_list": SortedList,
    "unsorted_list": UnsortedList,
    "calendar": Calendar,
}


def simulate(model: Phold, seed: int, queue: str = "heap") -> Generator[float, None, list[int]]:
    """Count the events that each process handles. The queue has no effect on the result."""
    rng = random.Random(seed)
    pending = QUEUES[queue](model.events)
    for index in range(model.events):
        pending.push((rng.expovariate(1), index % model.processes))
    hops = [hop for hop in range(-model.neighbours, model.neighbours + 1) if hop]
    handled, next_report = [0] * model.processes, 0.0
    while (event := pending.pop())[0] < model.end:
        now, process = event
        handled[process] += 1
        pending.push((now + rng.expovariate(1), (process + rng.choice(hops)) % model.processes))
        if now >= next_report:
            next_report = now + model.end / 100
            yield now / model.end
    return handled


VARIANTS = ar.grid(simulate, queue=list(QUEUES))


def problem(processes: int = 64, events: int = 1000, end: float = 50.0) -> ar.Problem:
    features = {"processes": processes, "events": events, "end": end}
    return ar.Problem(f"phold-{processes}-{events}-{end:g}", Phold(processes, events, end), features)


if __name__ == "__main__":
    for events, end in ((4, 500), (2000, 2)):
        report = ar.replicate(
            VARIANTS, problem(events=events, end=end), replications=60, seed=1, probes=True, same_result=True
        )
        handled = sum(map(sum, report.results)) / len(report.results)
        print(f"{events} events in the queue: {handled:.0f} handled in a run, {events * end} expected")
        print(report.standings, end="\n\n")
