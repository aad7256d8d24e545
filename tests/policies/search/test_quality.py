import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.search import adrs, hypervolume, non_dominated

point_sets = st.integers(1, 4).flatmap(
    lambda size: st.lists(st.tuples(*[st.integers(0, 4)] * size), min_size=1, max_size=12)
)


@given(point_sets)
def test_the_front_is_what_the_definition_says(points):
    def dominates(one, other):
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    assert non_dominated(points).tolist() == [not any(dominates(q, p) for q in points) for p in points]


@given(point_sets)
def test_hypervolume_counts_the_unit_cells_that_are_dominated(points):
    cells = itertools.product(range(4), repeat=len(points[0]))

    assert hypervolume(points, [4] * len(points[0])) == sum(
        (np.array(points) <= c).all(1).any() for c in cells
    )


def test_hypervolume_of_a_maximised_objective_is_measured_upwards():
    assert hypervolume([(1, 2), (3, 5)], (4, 0), maximize=[1]) == 3 * 2 + 1 * 3


def test_adrs_averages_each_reference_points_worst_shortfall():
    reference, found = [(10, 40), (20, 20)], [(11, 42), (30, 20)]

    assert adrs(found, reference) == pytest.approx((0.1 + 0.5) / 2)
    assert adrs(found, reference, relative_to="range") == pytest.approx((0.1 + 1.0) / 2)
    assert adrs([(9, 19)], reference) == 0
    assert adrs([(8,)], [(10,)], maximize=True) == pytest.approx(0.2)
    assert adrs([], reference) == np.inf


@pytest.mark.parametrize(
    ("reference", "message"),
    [([], "empty"), ([(0, 1)], "value of zero"), ([(1, 2, 3)], "same objectives"), ([(1, np.nan)], "finite")],
)
def test_adrs_refuses_a_reference_that_it_cannot_use(reference, message):
    with pytest.raises(InputError, match=message):
        adrs([(1, 1)], reference)
