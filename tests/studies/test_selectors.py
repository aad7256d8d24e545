import dataclasses
import json
import pickle
import random
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime.policies.selectors._catalogue import BASELINES, METHODS, MODELS

LEARNERS = [method for method in METHODS if method not in BASELINES]
SAMPLES = Path(__file__).parent / "selectors-format-1"
SMALL, LARGE = {"size": 2, "noise": 0.5}, {"size": 60, "noise": 0.5}


def crossing(problems=40, unit=1.0):
    """Dense is fastest below size 10, and sparse above."""
    rng = np.random.default_rng(1)
    runs = [
        ar.Run(f"p{i}", name, 1, unit * cost, features={"size": size, "noise": noise})
        for i, (size, noise) in enumerate(
            zip(np.geomspace(1, 100, problems), rng.random(problems), strict=True)
        )
        for name, cost in {"slow": 40 * size**2, "dense": size**2, "sparse": 10 * size}.items()
    ]
    return ar.read_table(runs)


def with_features(table, **features):
    """Each of `features` is a function of the problem's number."""
    described = {p: {name: of(i) for name, of in features.items()} for i, p in enumerate(table.problems)}
    return ar.read_table([dataclasses.replace(run, features=described[run.problem]) for run in table.runs])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    studies.train_selector(crossing()).save(path := tmp_path_factory.mktemp("selector") / "sizes.selector")
    return path


@pytest.mark.parametrize("method", LEARNERS)
def test_each_method_learns_where_variants_cross_and_survives_being_saved(method, tmp_path):
    selector = studies.train_selector(crossing(), method=method)
    selector.save(tmp_path / "file")

    loaded = studies.load_selector(tmp_path / "file")

    assert loaded.predict(SMALL).ranking == ("dense", "sparse", "slow")
    assert loaded.predict(LARGE).ranking == ("sparse", "dense", "slow")
    assert loaded.costs(LARGE) == selector.costs(LARGE)


@pytest.mark.parametrize("method", METHODS)
def test_zero_times_gaps_and_extreme_features_give_finite_costs(method):
    runs = [ar.Run("p", "a", 1, 0), ar.Run("p", "b", 1, 5, "timeout"), ar.Run("q", "b", 1, 0, "error")]
    runs += [ar.Run("q", "a", 1, 1e-7), ar.Run("r", "b", 1, 2)]
    selector = studies.train_selector(runs, {"p": {"x": -1e308, "k": "u"}, "q": {"x": 1e308}}, method=method)

    for features in ({"x": 0}, {"x": 1e308}, {"k": "u"}, {}):
        assert all(0 < cost < np.inf for cost in selector.costs(features).values())


@pytest.mark.parametrize("unit", [1e-6, 86_400])
def test_the_default_carries_a_power_law_beyond_the_problems_seen(unit):
    costs = studies.train_selector(crossing(8, unit)).costs({"size": 1000})

    assert costs == pytest.approx({"slow": 4e7 * unit, "dense": 1e6 * unit, "sparse": 1e4 * unit})


def test_a_category_can_decide_in_any_letter_case():
    table = with_features(crossing(), kind=lambda i: "small" if i < 20 else "large")

    selector = studies.train_selector(table, method="decision-tree")

    assert [selector.predict({"Kind": kind}).best for kind in ("Small", "large")] == ["dense", "sparse"]


def test_where_features_cannot_tell_a_schedule_tries_both_and_the_verdict_says_so():
    rng = random.Random(1)
    runs = [
        ar.Run(f"p{i}", name, 1, *((1, "ok") if name == solver else (100, "timeout")), features=features)
        for i, solver in enumerate(rng.choices("ab", k=60))
        for features in [{"x": i % 2}]
        for name in "ab"
    ]

    result = studies.evaluate_selector(runs, folds=2)

    assert sorted(name for name, _ in studies.train_selector(runs).predict({"x": 0}).schedule) == ["a", "b"]
    assert result.gap_closed > 0.95
    assert not result.features_help
    assert "no better than one fixed choice" in result.verdict
    assert "Trying several variants in turn does save" in result.verdict


def test_the_measures_of_a_fixed_choice_match_a_hand_calculation():
    costs = {"a": [2, 2, 2, 2], "b": [1, 9, 9, 9]}
    runs = [ar.Run(f"p{i}", name, 1, cost) for name in costs for i, cost in enumerate(costs[name])]

    result = studies.evaluate_selector(runs, method="winner-takes-all")

    assert (result.cost, result.oracle_cost, result.random_cost, result.gap_closed) == (2, 1.75, 4.5, 0)
    assert (result.efficiency, result.maximal_adaptation_gain, result.regret) == (7 / 8, 1 / 8, 1 / 4)
    assert (result.average_effective, result.adaptive_effective) == (True, False)


@pytest.mark.parametrize("validation", [{}, {"bootstrap": 10}])
def test_many_runs_of_one_problem_never_vouch_for_each_other(validation):
    rng = random.Random(3)
    runs = [
        ar.Run(f"p{i}", name, seed, 1 if name == winner else 9, features={"id": i})
        for i, winner in enumerate(rng.choices("ab", k=12))
        for name in "ab"
        for seed in range(10)
    ]

    result = studies.evaluate_selector(runs, method="decision-tree", **validation)

    assert not result.features_help
    assert result.gap_closed < 0.7


def test_a_tables_own_folds_are_used():
    table = crossing()
    halves = dataclasses.replace(table, folds={name: int(i < 20) for i, name in enumerate(table.problems)})

    own, mixed = (studies.evaluate_selector(halves, method="decision-tree", folds=n) for n in (None, 5))

    assert own.gap_closed < 0 < mixed.gap_closed


def test_the_cost_of_features_is_charged_on_request():
    table = crossing()
    table = dataclasses.replace(table, feature_costs=dict.fromkeys(table.problems, 50))

    free, charged = (
        studies.evaluate_selector(table, method="regression", charge_features=c) for c in (False, True)
    )

    assert (free.gap_closed, free.features_help) == (pytest.approx(1), True)
    assert (charged.cost - free.cost, charged.features_help) == (pytest.approx(50), False)


def test_one_variant_that_is_best_everywhere_leaves_no_gap():
    runs = [run for run in crossing().runs if run.variant != "sparse"]

    result = studies.evaluate_selector(runs, method="regression")

    assert result.gap_closed is None
    assert "dense is best on every problem" in result.verdict


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (crossing(2), "2 problems, and a selector needs at least 3"),
        (with_features(crossing()), "no features"),
        (with_features(crossing(), size=lambda i: 1), "Every feature is constant.*size"),
        (crossing().runs[::3], "only one variant"),
    ],
)
def test_what_is_missing_is_named(table, message):
    with pytest.raises(ar.InputError, match=message):
        studies.train_selector(table)


def test_one_constant_feature_is_left_out_with_a_note():
    selector = studies.train_selector(with_features(crossing(), i=int, flat=lambda i: 1), method="regression")

    assert selector.features == ("i",)
    assert "constant, so they were left out: flat" in repr(selector)


@pytest.mark.parametrize("method", MODELS)
def test_format_1_is_still_read(method):
    selector = studies.load_selector(SAMPLES / f"{method}.selector")

    assert (selector.method, selector.variants) == (method, ("slow", "dense", "sparse"))
    assert method in BASELINES or [selector.predict(f).best for f in (SMALL, LARGE)] == ["dense", "sparse"]


def test_loading_and_predicting_need_neither_scikit_learn_nor_scipy(python):
    source = f"""
import sys, pathlib
sys.modules.update(sklearn=None, scipy=None)
from adaptive_runtime import studies
print(len([studies.load_selector(f).predict({SMALL}) for f in pathlib.Path(sys.argv[1]).iterdir()]))
"""
    assert python(source, SAMPLES).communicate() == (f"{len(MODELS)}\n", "")


def test_training_without_scikit_learn_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.tree", None)

    with pytest.raises(ar.MissingExtraError, match=r"\[learn\]"):
        studies.train_selector(crossing(), method="decision-tree")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: pickle.dumps(print), "not a selector"),
        (lambda data: data.replace(b"selector 1", b"selector 2"), "format 2"),
        (lambda data: data[:-2], "damaged"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "damaged"),
    ],
)
def test_another_file_is_refused(file, tmp_path, change, message):
    (tmp_path / "file").write_bytes(change(file.read_bytes()))

    with pytest.raises(ar.InputError, match=message):
        studies.load_selector(tmp_path / "file")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["model-tree", "naive-bayes", "random"])
def test_altered_fields_give_a_selector_or_an_input_error(tmp_path, method):
    start, _, packed = (SAMPLES / f"{method}.selector").read_bytes().partition(b"\n")
    rng, refused = random.Random(1), 0
    for _ in range(200):
        body = bytearray(zlib.decompress(packed))
        body[rng.randrange(len(body))] = rng.randrange(256)
        (tmp_path / "file").write_bytes(start + b"\n" + zlib.compress(body))
        try:
            repr(studies.load_selector(tmp_path / "file"))
        except ar.InputError:
            refused += 1

    assert 0 < refused < 200


@pytest.mark.parametrize(("features", "best"), [(SMALL, "dense"), (LARGE, "sparse")])
def test_a_runtime_starts_from_a_selector(file, features, best):
    for seed in range(5):
        with ar.Runtime(["slow", "sparse", "dense"], seed=seed, selector=file) as runtime:
            assert runtime.ask("new", features).variant == best


def test_a_runtime_recovers_from_a_selector_that_is_wrong(file):
    chosen = []
    with ar.Runtime(["slow", "sparse", "dense"], seed=1, horizon=300, selector=file) as runtime:
        for _ in range(300):
            chosen.append((choice := runtime.ask("new", SMALL)).variant)
            runtime.tell(choice, {"slow": 160, "dense": 60, "sparse": 20}[choice.variant])

    assert chosen[-100:].count("sparse") > 90


@pytest.mark.parametrize(("features", "best"), [(SMALL, "dense"), (LARGE, "sparse")])
def test_a_race_starts_from_a_selector(file, features, best):
    needs = studies.load_selector(file).costs(features)
    spent = dict.fromkeys(needs, 0.0)

    with ar.Runtime(list(needs), selector=file) as runtime, runtime.race("new", features) as race:
        while spent[best] < needs[best] * 0.999:
            for name, seconds in race.ask().grants.items():
                spent[name] = min(spent[name] + seconds, needs[name])
                race.report(name, spent[name])

    assert sum(spent.values()) < 1.6 * needs[best]  # equal shares would take three times as long


def test_a_policy_that_ignores_the_selector_gets_a_warning(file):
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="only auto starts from a selector"):
        ar.Runtime(["dense", "sparse"], "ucb1", selector=file).close()


def test_unknown_variants_and_features_get_a_warning(file):
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="says nothing of Dense"):
        runtime = ar.Runtime(["Dense", "sparse"], selector=file)
    with runtime, pytest.warns(ar.AdaptiveRuntimeWarning, match="They are: noise, size"):
        runtime.ask("new", {"species": 3})


def test_the_commands_train_evaluate_and_predict(cli, tmp_path):
    ar.export_table(crossing(), runs := tmp_path / "runs.csv")
    (features := tmp_path / "new.csv").write_text("problem;Size\nsmall;1,5\nlarge;80\nunknown;\n")
    saved = tmp_path / "file"

    assert cli("selector", "train", runs, "--output", saved, "--json").json["method"] == "regression"
    assert cli("selector", "evaluate", runs, "--folds", 2, "--json").json["gap_closed"] == pytest.approx(1)
    assert cli("selector", "predict", saved, "size=2").out.startswith("Use dense.")
    each = json.loads(cli("selector", "predict", saved, "--features", features, "--json").out)
    assert [prediction["best"] for prediction in each.values()] == ["dense", "sparse", "sparse"]
    assert "not a number" in cli("selector", "predict", saved, "size=big").err
    assert "They are: noise, size" in cli("selector", "predict", saved, "species=2").err


def test_a_misspelt_feature_gets_a_warning_though_another_is_known(file):
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="no feature 'sise'.*Did you mean 'size'"):
        ar.Runtime(["slow", "dense", "sparse"], selector=file).ask("p", features={"sise": 60, "noise": 0.5})


def test_problems_and_data_frames_give_features_too(file):
    pandas = pytest.importorskip("pandas")
    selector, problem = studies.load_selector(file), ar.Problem("large", None, LARGE)
    frame = pandas.DataFrame([SMALL, LARGE], index=["small", "large"])

    assert selector.predict(problem) == selector.predict(frame.loc["large"]) == selector.predict(LARGE)
    assert selector.predict_each(frame) == selector.predict_each({"small": SMALL, "large": LARGE})
    assert selector.predict_each([problem]) == {"large": selector.predict(LARGE)}


def test_an_evaluation_shows_progress_while_it_trains(capfd, monkeypatch):
    for module in ("_telemetry", "studies._conducting"):
        monkeypatch.setattr(f"adaptive_runtime.{module}.progress.INTERVAL", 0.001)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")

    studies.evaluate_selector(crossing(), method="forest", progress=True)

    out, err = capfd.readouterr()
    assert (out, "of 10 selectors trained" in err) == ("", True)
