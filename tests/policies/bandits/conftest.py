import random

import pytest

from adaptive_runtime._core.core import Core
from adaptive_runtime._replay.virtual import Draw, VirtualHost
from adaptive_runtime._types.variant import Variant


class Bench:
    """A core on a virtual host. `means` may be changed between plays, and `runs` logs every run."""

    def __init__(self, means, policy="auto", *, variants=None, noise=0.1, draw=None, seed=1, **settings):
        self.means, self.runs, self.rng = dict(means), [], random.Random(seed)
        self.core = Core(variants or [Variant(name) for name in means], policy, seed=seed, **settings)
        self.draw = draw or (lambda bench, name: Draw(bench.means[name] * bench.noise(noise)))
        observe = self.core.observe
        self.core.observe = lambda run, **how: (self.runs.append(run), observe(run, **how))

    def noise(self, sigma):
        return self.rng.lognormvariate(-(sigma**2) / 2, sigma)

    def play(self, replications, problem="problem", features=None):
        host = VirtualHost(self.core, problem, lambda name: self.draw(self, name), features or {})
        return host.play(replications)

    def overhead(self, replications, problem="problem", features=None):
        spent = self.play(replications, problem, features).spent
        return spent / replications / min(self.means.values()) - 1


@pytest.fixture
def bench():
    return Bench
