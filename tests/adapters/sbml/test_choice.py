"""The default policy on the simulators' variants, in virtual time."""

import pytest

from adaptive_runtime._core.core import Core
from adaptive_runtime._replay.virtual import Draw, VirtualHost
from adaptive_runtime.adapters import sbml


@pytest.fixture
def play(document, program):
    program("g++")
    variants = sbml.variants(sbml.problem(document({"A": 4}, ("A ->", "A")), end=1))

    def run(usual, seed, **exceptions):
        def draw(name):
            return Draw(exceptions.get(name, usual), setup_seconds=5 if name == "gillespy2_c" else 0.1)

        return VirtualHost(Core(variants, seed=seed, probes=True), "network", draw).play(2000)

    return run


@pytest.mark.parametrize("seed", range(3))
def test_a_short_job_neither_compiles_nor_waits_for_a_very_slow_simulator(play, seed):
    host = play(0.02, seed, rebop_sparse=0.005, gillespy2_numpy=30)

    assert host.spent < 2000 * 0.005 + 1.5


def test_a_long_job_compiles_and_gains_by_it(play):
    assert play(0.2, 1, gillespy2_c=0.02).completed["gillespy2_c"] > 1950
