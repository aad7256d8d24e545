"""A sidecar's runtimes, and the history that holds them."""

import pytest

import adaptive_runtime as ar
from adaptive_runtime._history import log
from adaptive_runtime._history.feature_cache import FeatureCache
from adaptive_runtime._history.marks import write_marks
from adaptive_runtime._history.upkeep import merge_histories
from adaptive_runtime._types.life_cycle import Mark


def runs_known(api, runtime):
    return sum(row["runs"] for row in api.standings(runtime=runtime)["standings"])


@pytest.mark.parametrize("snapshots", [False, True])
def test_each_runtime_starts_from_the_runs_at_the_top_and_not_from_the_others(serve, monkeypatch, snapshots):
    monkeypatch.setattr(log, "RUNS_WORTH_A_SNAPSHOT", 1 if snapshots else 1_000)
    api = serve()
    runs = [
        ar.Run("default", variant, seed, seconds + seed / 100)
        for seed in range(10)
        for variant, seconds in {"slow": 9, "fast": 1}.items()
    ]
    ar.import_table(runs, api.history)

    assert [api.run(["slow", "fast"], runtime=name)["variant"] for name in ("one", "two")] == ["fast"] * 2
    api.stop()
    with ar.Runtime(["fast"], history=api.history) as embedded:
        embedded.tell(embedded.ask(), 1)
        untold = embedded.ask()
    api = serve()

    assert [runs_known(api, name) for name in ("one", "two")] == [22, 22]
    assert api.refusal("tell", "one", id=untold.id, seconds=1) == (404, "id")


def test_reinstating_in_one_runtime_leaves_the_mark_for_the_others(api):
    write_marks(api.history, [Mark("a", "broken")])
    api.post("reinstate", "one", variants=["a"], variant="a")

    assert api.refusal("ask", "two", variants=["a"]) == (409, "variants")


def test_a_problem_that_two_runtimes_have_is_read_as_two(api, cli):
    api.run(["a"], 1, runtime="small", problem="sir")
    api.run(["a"], 2, runtime="small", problem="queue")
    api.run(["a"], 100, runtime="big", problem="sir")
    api.post("ask", "big", problem="sir")

    assert [(run.problem, run.seconds) for run in ar.read_table(api.history).runs] == [
        ("small/sir", 1),
        ("queue", 2),
        ("big/sir", 100),
        ("big/sir", 0),
    ]
    assert ar.read_table(api.history / "runtimes/big").problems == ("sir",)
    assert "Choose from: small/sir" in cli("history", "show", api.history, "--problem", "sir").err


def test_a_merged_history_keeps_its_runtimes_settings_and_repeats_no_seed(serve, tmp_path):
    api = serve()
    api.post("quarantine", variants=["a", "b"], variant="a")
    first = api.run(None)
    api.stop()

    merge_histories([api.history], tmp_path / "merged")
    assert merge_histories([api.history], tmp_path / "merged").copied == 0
    choice = serve(history=tmp_path / "merged").post("ask")

    assert choice["variant"] == "b"
    assert choice["seed"] != first["seed"]


def test_a_merge_names_the_settings_that_it_passes_over(serve, tmp_path):
    here, there = serve(), serve(history=tmp_path / "there")
    here.run(["a"]), there.run(["b"])
    here.stop()

    with pytest.warns(ar.AdaptiveRuntimeWarning, match=r"there.runtimes.sim.runtime\.json"):
        merge_histories([there.history], here.history)

    assert [run.variant for run in here.runs()] == ["a", "b"]
    assert serve().post("ask")["variant"] == "a"


def test_a_merge_brings_the_cached_features(tmp_path):
    extracted = []

    def extract(name):
        extracted.append(name)
        return {"size": 3}

    there, here = (FeatureCache(extract, tmp_path / name) for name in ("there", "here"))
    there("sir")
    merge_histories([tmp_path / "there"], tmp_path / "here")

    assert (here("sir").features, extracted) == ({"size": 3}, ["sir"])
