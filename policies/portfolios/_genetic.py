"""The genetic search of Ewald's thesis, section 7.2.2."""

import functools
import random
from dataclasses import dataclass

from adaptive_runtime.policies.portfolios._objective import Members, Objective


@dataclass(frozen=True)
class Genetic:
    """Breeds portfolios. The population and the generations are those of the thesis' appendix A.5.

    The thesis picks parents in proportion to their fitness, which stalls once the scores lie within a few
    percent of each other. Here each is the better of two, and the best portfolio always survives.

    Attributes:
        mutation: The chance that a child has a member replaced.
        patience: Stop after this many generations without a better portfolio.
    """

    population: int = 250
    generations: int = 400
    mutation: float = 0.25
    patience: int = 80

    def search(self, objective: Objective, sizes: range, seed: int) -> Members:
        rng, variants = random.Random(seed), objective.variants
        score = functools.cache(lambda members: (objective(members), len(members)))
        living = [_sorted(rng.sample(range(variants), rng.choice(sizes))) for _ in range(self.population)]
        best, improved_at = min(living, key=score), 0
        for generation in range(self.generations):
            children = [best]
            while len(children) < self.population:
                mother, father = (min(rng.choice(living), rng.choice(living), key=score) for _ in range(2))
                for child in recombined(mother, father, rng):
                    mutates = rng.random() < self.mutation
                    children.append(mutated(child, variants, sizes, rng) if mutates else child)
            living = children
            if (fittest := min(living, key=score)) != best:
                best, improved_at = fittest, generation
            elif generation - improved_at >= self.patience:
                break
        return best


def recombined(mother: Members, father: Members, rng: random.Random) -> tuple[Members, Members]:
    """Exchange tails. What both parents have is set aside and given to both children, so nothing doubles."""
    if mother == father:
        return mother, father
    shared = [variant for variant in mother if variant in father]
    hers, his = ([variant for variant in parent if variant not in shared] for parent in (mother, father))
    rng.shuffle(hers)
    rng.shuffle(his)
    cut = rng.randint(0, min(len(hers), len(his)))
    return _sorted(shared + hers[:cut] + his[cut:]), _sorted(shared + his[:cut] + hers[cut:])


def mutated(members: Members, variants: int, sizes: range, rng: random.Random) -> Members:
    """Replace a member with an outsider. Now and then do only half of that, so that no size dies out."""
    kept = list(members)
    size = len(kept) + rng.choice((-1, 0, 0, 0, 1))
    size = size if size in sizes else len(kept)
    if size <= len(kept):
        kept.pop(rng.randrange(len(kept)))
    while len(kept) < size:
        if (newcomer := rng.randrange(variants)) not in kept:
            kept.append(newcomer)
    return _sorted(kept)


def _sorted(members: list[int]) -> Members:
    return tuple(sorted(members))
