"""Replicate your own simulator: an SIR epidemic, by two exact algorithms."""

import heapq
import random

import adaptive_runtime as ar

INFECTION, RECOVERY = 2.0, 1.0


def by_counts(population, seed):
    """Gillespie's direct method on the numbers of susceptible and infected. Gives the final size."""
    chance, susceptible, infected = random.Random(seed), population - 1, 1
    while infected:
        infection = INFECTION * susceptible / population
        if chance.random() < infection / (infection + RECOVERY):
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
    return population - susceptible


def by_individuals(population, seed):
    """The same epidemic, as a queue of contacts between people."""
    chance, contacts, reached = random.Random(seed), [(0.0, 0)], set()
    while contacts:
        now, person = heapq.heappop(contacts)
        if person not in reached:
            reached.add(person)
            recovery = now + chance.expovariate(RECOVERY)
            while (now := now + chance.expovariate(INFECTION)) < recovery:
                heapq.heappush(contacts, (now, chance.randrange(population)))
    return len(reached)


variants = {"counts": by_counts, "individuals": by_individuals}
report = ar.replicate(variants, ar.Problem("sir", 20_000), replications=300, seed=1, measure=float)
print(report)
print(f"Outbreaks: {sum(size > 2_000 for size in report.results) / report.count:.0%}; theory says 50%.")
