import pytest

import adaptive_runtime as ar
from adaptive_runtime.studies import problem_space, variant_space

TREE = {
    "method": {"direct": {}, "next": {"queue": {"heap": None, "calendar": {"days": [8, 64]}}}},
    "rng": ["pcg", "lcg"],
}


def names(variants):
    return [variant.name for variant in variants]


def test_an_option_exists_only_under_the_value_that_brings_it():
    variants = variant_space(TREE, lambda problem, seed, **options: options, exclude={"rng": "lcg"})

    assert names(variants) == [
        "method=direct,rng=pcg",
        "method=next,queue=heap,rng=pcg",
        "method=next,queue=calendar,days=8,rng=pcg",
        "method=next,queue=calendar,days=64,rng=pcg",
    ]
    assert variants[1].run(None, 1) == {"method": "next", "queue": "heap", "rng": "pcg"}


def test_a_flat_space_is_a_grid():
    assert names(variant_space({"a": [1, 2], "b": [3, 4, 5]})) == names(ar.grid(a=[1, 2], b=[3, 4, 5]))


def test_a_constraint_passes_over_variants_that_lack_its_options():
    assert len(variant_space(TREE, constraints=lambda options: options["days"] > 8)) == 6
    assert len(variant_space(TREE, exclude={"queue": ["heap", "calendar"], "rng": "lcg"})) == 5


def test_an_options_version_goes_to_the_variants_that_have_it():
    variants = variant_space(TREE, versions={"queue=heap": "2"})

    assert {(v.options.get("queue") == "heap", v.version) for v in variants} == {
        (True, "queue=heap 2"),
        (False, ""),
    }


def test_a_huge_space_is_refused_whole_but_can_be_sampled():
    huge = {f"option{n}": range(10) for n in range(30)}

    with pytest.raises(ar.InputError, match="take a sample"):
        variant_space(huge)
    assert len(variant_space(huge, sample=5)) == 5
    assert names(variant_space(huge, sample=5)) == names(variant_space(huge, sample=5))


def test_a_problems_parameters_are_its_data_and_its_features():
    first, _ = problem_space({"size": [10, 20], "shape": ["ring"]})

    assert first == ar.Problem(
        "size=10,shape=ring", {"size": 10, "shape": "ring"}, {"size": 10, "shape=ring": 1}
    )


@pytest.mark.parametrize(
    ("tree", "options", "message"),
    [
        ({}, {}, "Give a mapping"),
        ({"a": "text"}, {}, "Give a list of values"),
        ({"a": []}, {}, "has no values"),
        ({"a": {1: {"b": [1]}}, "b": [2]}, {}, "Option b could be set twice"),
        (TREE, {"constraints": lambda options: options["queeu"]}, "Did you mean 'queue'"),
        (TREE, {"exclude": {"rng": "lgc"}}, "Did you mean 'lcg'"),
        (TREE, {"constraints": lambda options: False}, "leave no combination"),
        (TREE, {"constraints": 5}, "Give a function"),
        (TREE, {"versions": {"queue=hep": "2"}}, "Did you mean 'queue=heap'"),
    ],
)
def test_a_slip_in_a_space_is_named(tree, options, message):
    with pytest.raises(ar.InputError, match=message):
        variant_space(tree, **options)


def test_text_constrains_the_variants_that_have_its_options():
    variants = variant_space(TREE, constraints="days <= 8", exclude="rng == 'lcg'")

    assert [variant.options.get("days") for variant in variants] == [None, None, 8]
    with pytest.raises(ar.InputError, match="rng is never 'LCG'"):
        variant_space(TREE, exclude="rng == 'LCG'")
