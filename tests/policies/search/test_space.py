import math

import numpy as np
import pytest

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.search import Categorical, Moa, Objectives, Ordered, Space


def test_numbers_are_ordered_and_words_are_not_unless_the_user_says_so():
    space = Space({"a": [8, 2, 4], "b": ["x", "y"], "c": Ordered(["s", "m", "l"]), "d": Categorical([3, 1])})

    assert [p.ordered for p in space.parameters] == [True, False, True, False]
    assert [p.values for p in space.parameters] == [(2, 4, 8), ("x", "y"), ("s", "m", "l"), (3, 1)]


def test_a_value_given_twice_counts_once():
    assert Space({"a": [2, 2.0, np.int64(2), "2"], "b": [(1, 2), (1, 2), [3]]}).shape == (2, 2)


def test_any_object_can_be_a_value():
    values = [object(), object(), min, None, {"k": 1}, np.arange(3)]
    space = Space({"a": values})

    assert [space.point({"a": value}) for value in values] == [(i,) for i in range(6)]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "space is empty"),
        ({"a": []}, "a has no values"),
        ({"a": "lru"}, "Give a list of values"),
        ([1, 2], "Give a mapping"),
        ({"a": range(10**12)}, "over 100,000 values"),
    ],
)
def test_a_space_that_cannot_be_searched_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Space(parameters)


@pytest.mark.parametrize(
    ("constraint", "allowed"),
    [
        ("2 <= a * 2 < 6", {(1, "x"), (1, "y"), (2, "x"), (2, "y")}),
        ("b == 'x' and a % 2 or a ** 2 == 4 and b not in ['x']", {(1, "x"), (3, "x"), (2, "y")}),
        ([lambda design: design["a"] > 2, "not b == 'x'"], {(3, "y")}),
    ],
)
def test_constraints_are_text_or_functions(constraint, allowed):
    space = Space({"a": [1, 2, 3], "b": ["x", "y"]}, constraint)

    assert {tuple(space.design(p).values()) for p in np.ndindex(space.shape) if space.allows(p)} == allowed


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("print(size)", "cannot be read"),
        ("size.real > 1", "cannot be read"),
        ("size = 1", "cannot be read"),
        ("sise > 1", "Did you mean 'size'"),
        ("9 ** 9 ** 9 ** size > 1", "raised OverflowError"),
        (lambda design: design["other"], "raised KeyError"),
        ("size > 2", "none of the 2 combinations"),
    ],
)
def test_a_faulty_constraint_is_named_before_any_design_is_offered(constraint, message):
    with pytest.raises(InputError, match=message):
        Moa(Space({"size": [1, 2]}, constraint))


@pytest.mark.parametrize(
    "objectives",
    [
        Objectives({"time": "min", "ipc": "max"}),
        Objectives(["time", "ipc"], maximize="ipc"),
        Objectives(2, maximize=[False, True]),
        Objectives(maximize=1),
    ],
)
def test_each_objective_has_its_direction(objectives):
    assert objectives.minimised(objectives.read(np.array([3, 4]))).tolist() == [3, -4]


def test_named_objectives_are_picked_from_a_larger_result():
    assert Objectives(["b", "a"]).read({"a": 1, "note": "fine", "b": 2}) == (2, 1)


@pytest.mark.parametrize("result", [None, math.nan, (1, math.inf), (None, 1), (10**400, 1)])
def test_a_result_without_finite_numbers_has_no_objectives(result):
    assert Objectives(2).read(result) == ()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ((1, 2, 3), "gave 3 numbers.*has 2 objectives"),
        ({"a": 1}, "lacks the objective 'b'"),
        ("12", "no number"),
    ],
)
def test_a_result_that_is_not_the_objectives_is_refused(result, message):
    with pytest.raises(InputError, match=message):
        Objectives(["a", "b"]).read(result)
