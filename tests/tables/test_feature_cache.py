import shutil
import time
from pathlib import Path

import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies

CALLS = []


def measure(path):
    CALLS.append(path)
    time.sleep(0.01)
    return {"size": len(Path(path).read_text()), "kind": "text"}


@pytest.fixture
def model(saved):
    CALLS.clear()
    return saved("abc", "model.xml")


def test_a_problem_is_measured_once_even_across_restarts(model, tmp_path):
    caches = [studies.FeatureCache(measure, tmp_path / "h") for _ in range(2)]

    problems = [cache(model) for cache in caches * 2]

    assert problems == [ar.Problem(str(model), model, {"size": 3, "kind=text": 1})] * 4
    assert len(CALLS) == 1
    assert caches[1].seconds[str(model)] >= 0.01


def test_a_changed_file_or_version_is_measured_again(model, tmp_path):
    cache = studies.FeatureCache(measure, tmp_path / "h")
    cache(model)
    model.write_text("abcde")

    assert cache(model).features["size"] == 5
    studies.FeatureCache(measure, tmp_path / "h", version="2")(model)
    assert len(CALLS) == 3


def test_a_table_of_the_history_has_the_features_and_their_cost(model, tmp_path):
    cache = studies.FeatureCache(measure, tmp_path / "h")
    with ar.Runtime(["a"], history=tmp_path / "h") as runtime:
        runtime.tell(runtime.ask(cache(ar.Problem("sir", model))), 1.0)

    table = ar.read_table(tmp_path / "h")

    assert table.features["sir"]["size"] == 3
    assert table.feature_costs == cache.seconds


def test_format_1_is_still_read(tmp_path):
    ar.import_table([ar.Run("sir", "a", 1, 1.0)], tmp_path)
    (tmp_path / "features").mkdir()
    shutil.copy(Path(__file__).parent / "samples/features-1.json", tmp_path / "features/sir.json")
    (tmp_path / "features/damaged.json").write_text('{"format": 1, "prob')

    table = ar.read_table(tmp_path)

    assert (table.features, table.feature_costs) == ({"sir": {"species": 3}}, {"sir": 0.25})


def test_an_extractor_that_gives_no_mapping_is_told_what_to_return():
    with pytest.raises(ar.InputError, match="gave int for problem 'sir'"):
        studies.FeatureCache(len)("sir")
