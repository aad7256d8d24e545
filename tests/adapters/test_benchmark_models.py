"""The benchmark models in examples/ do what the thesis says of them."""

import math

import numpy as np
import pytest

from adaptive_runtime.adapters import sbml


def test_every_event_queue_gives_phold_the_same_result(example, finish):
    phold = example("phold.py")
    model = phold["Phold"](processes=8, events=100, end=20)

    first, *others = (finish(variant, model, 3)[1] for variant in phold["VARIANTS"])

    assert others == [first] * 3
    # Each of the 100 circulating events is a Poisson process of rate 1.
    assert sum(first) == pytest.approx(2000, abs=4 * math.sqrt(2000))


@pytest.mark.parametrize("coupling", [0, 2])
def test_the_cyclic_chain_conserves_molecules_under_a_steady_load(example, coupling):
    problem = example("cyclic_chain.py")["cyclic_chain"](species=7, coupling=coupling, population=50, end=2)
    (variant,) = sbml.variants(problem, use="rebop_sparse")

    result = variant.run(variant.setup(problem.data), 1)
    counts = np.array([result[f"S{index}"] for index in range(1, 8)])

    assert (counts.sum(axis=0) == 350).all()
    assert (counts[:, -1] != 50).any()
    assert problem.features["max_order"] == coupling + 1
    assert problem.features["initial_propensity"] == pytest.approx(350)
