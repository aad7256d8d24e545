import functools
import math
import time

import numpy as np
import pytest

import adaptive_runtime as ar

replicate = functools.partial(ar.replicate, workers=0)
ECHO = {"a": lambda problem, seed: problem}


def test_a_measure_that_is_nan_is_counted_by_variant_in_a_warning():
    variants = {"good": lambda problem, seed: 1.0, "diverges": lambda problem, seed: np.float32(math.nan)}

    with pytest.warns(ar.AdaptiveRuntimeWarning, match=r"NaN for (\d+) results: .*\1 of \1 under diverges"):
        report = replicate(variants, None, 50, measure=lambda result: result)
    assert report.estimate.replications == report.results.count(1.0)


def test_problems_that_a_budget_never_reached_are_named():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="no result for 2 of 3 problems: y, z"):
        replicate({"a": lambda problem, seed: time.sleep(0.5)}, problems=["x", "y", "z"], seconds=0.5)


@pytest.mark.parametrize("data", [{"infected": 3}, 15.0, np.zeros(2)], ids=repr)
def test_a_generator_that_yields_data_in_place_of_a_result_is_an_error(data):
    def run(problem, seed):
        yield data

    with pytest.raises(ar.AllVariantsFailedError, match="Yield progress from 0 to 1, and return"):
        replicate({"a": run})


def test_a_generator_of_progress_need_return_nothing():
    assert replicate({"a": lambda problem, seed: iter_progress()}).results == [None]


def iter_progress():
    yield from (0.5, 1.02)


def test_an_async_generator_is_an_error_and_not_a_result():
    async def run(problem, seed):
        yield 0.5

    with pytest.raises(ar.AllVariantsFailedError, match="async generator"):
        replicate({"a": run})


def test_numbers_may_be_the_keys_of_problems():
    sweep = replicate(ECHO, problems={0.1: "low", np.int64(2): "high"})

    assert sweep.results == {"0.1": ["low"], "2": ["high"]}
    assert sweep[0.1] is sweep["0.1"]


def test_a_table_of_problems_is_refused_with_a_remedy_that_works():
    table = pytest.importorskip("pandas").DataFrame({"beta": [1, 2]})

    with pytest.raises(ar.InputError, match=r"to_dict\('index'\)"):
        replicate(ECHO, problems=table)
    assert replicate(ECHO, problems=table.to_dict("index"))[1].results == [{"beta": 2}]


def test_features_may_come_from_numpy_and_pandas():
    pandas = pytest.importorskip("pandas")
    row = pandas.Series({"stiff": np.True_, "species": 3, "volume": pandas.NA})

    assert ar.Problem("sir", features=row).features == {"stiff": 1.0, "species": 3.0}


def test_a_grid_names_objects_the_same_in_every_process():
    class Queue:
        def __init__(self, size):
            self.size = size

    names = [v.name for v in ar.grid(queue=[Queue(8), functools.partial(iter_progress, 1)])]

    assert names == ["queue=Queue(size=8)", "queue=functools.partial(<function iter_progress>, 1)"]
    with pytest.raises(ar.InputError, match="__name__"):
        ar.grid(queue=[Queue([1]), Queue([2])])


def test_a_misspelt_count_is_recognised():
    with pytest.raises(ar.InputError, match="Did you mean 'replications'"):
        replicate(ECHO, replication=3)


def test_an_outcome_is_true_just_if_it_has_a_winner():
    assert ar.race({"a": lambda problem, seed: 0})
    assert not ar.race({"a": lambda problem, seed: time.sleep(60)}, timeout=0.05)


def test_a_result_does_not_overwrite_its_class_in_the_host():
    rate = 1

    class Outcome:
        def scaled(self):
            return rate

    [outcome] = ar.replicate({"a": lambda problem, seed: Outcome()}, workers=1).results
    rate = 2

    assert (type(outcome), outcome.scaled()) == (Outcome, 2)
