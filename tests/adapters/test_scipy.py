import math
import warnings

import pytest

import adaptive_runtime as ar
from adaptive_runtime.adapters import scipy as ode


def decay(rate, seed):
    return {"fun": lambda t, y: -rate * y, "jac": lambda t, y: [[-rate]], "t_span": (0, 2), "y0": [seed]}


@pytest.mark.parametrize("variant", ode.variants(decay), ids=lambda variant: variant.name)
def test_every_method_gives_the_exact_solution_in_one_shape(variant):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = variant.run(0.5, 3)

    assert result["t"].tolist() == [0, 2]
    assert result["y"].tolist() == [pytest.approx([3, 3 / math.e], rel=1e-4)]


def test_events_are_passed_on():
    (variant,) = ode.variants(lambda p, seed: decay(1, seed) | {"events": lambda t, y: y[0] - 1}, "RK45")

    assert variant.run(None, 2)["t_events"][0] == pytest.approx([math.log(2)], rel=1e-4)


def test_a_solver_that_gives_up_is_an_error_and_not_a_short_result():
    (variant,) = ode.variants(
        lambda p, seed: {"fun": lambda t, y: y**2, "t_span": (0, 2), "y0": [1]}, ["RK45"]
    )

    with pytest.raises(ode.SolverError, match="RK45 gave up"):
        variant.run(None, 1)


def test_an_unknown_method_gets_a_near_match():
    with pytest.raises(ar.InputError, match="Did you mean 'Radau'"):
        ode.variants(decay, ["radau"])
