import dataclasses
import json
import operator
import shutil
import time
from pathlib import Path

import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime._history.reading import read_runs

# Idle time is the same on a loaded machine, and the gaps are wide enough for its delays.
SLOW = 0.1


def simulate(problem, seed, method):
    if method == "crash":
        raise ValueError("no such queue")
    time.sleep(0 if method == problem["suits"] else SLOW)


def advance(problem, seed):
    time.sleep(problem["end_time"] / 1000)


VARIANTS = ar.grid(simulate, method=["a", "b", "crash"])
PROBLEMS = studies.problem_space({"suits": ["a", "b"]})


def test_a_survey_finds_each_winner_on_common_seeds_and_resumes_without_a_run(tmp_path):
    options = {"workers": 2, "history": tmp_path, "experiment": "first"}

    survey = studies.survey(VARIANTS, PROBLEMS, **options)
    runs = list(read_runs(tmp_path))

    assert survey.winners == {"suits=a": "method=a", "suits=b": "method=b"}
    assert [fault.culprit for fault in survey.faults] == ["method=crash"]
    seeds = {name: {run.seed for run in its} for name, its in survey.table.runs_of("suits=a").items()}
    assert seeds["method=b"] <= seeds["method=a"]
    assert studies.survey(VARIANTS, PROBLEMS, **options).problems == survey.problems
    assert {run.variant for run in list(read_runs(tmp_path))[len(runs) :]} == {"method=crash"}


def test_a_changed_problem_is_refused_and_a_new_version_is_timed_again(tmp_path):
    options = {"workers": 0, "history": tmp_path, "experiment": "first", "replications": 2}
    idle = ar.Variant("idle", lambda problem, seed: None)
    studies.survey([idle], {"p": 1}, **options)

    with pytest.raises(ar.InputError, match="problem 'p'"):
        studies.survey([idle], {"p": 2}, **options)
    again = studies.survey([dataclasses.replace(idle, version="2")], {"p": 1}, **options)
    assert {run.version for run in again.table.runs} == {"2"}


def test_a_survey_leaves_out_what_is_marked_broken(tmp_path):
    studies.LifeCycle(tmp_path, VARIANTS).mark("method=crash", "broken")

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="method=crash is broken"):
        survey = studies.survey(VARIANTS, PROBLEMS[:1], workers=0, history=tmp_path, replications=1)

    assert survey.table.variants == ("method=a", "method=b")


def test_a_survey_runs_each_problem_at_its_calibrated_end_time():
    survey = studies.survey({"only": advance}, [{}], calibrate=5.0, high=20, workers=0, replications=2)

    assert (survey.problems[0].end_time, survey.problems[0].calibrated) == (20, False)
    assert survey.table.features == {"problem-0,end_time=20": {"end_time": 20}}


@dataclasses.dataclass
class Model:
    stop: int = 0


@pytest.mark.parametrize(
    ("problem", "read"),
    [({"size": 3}, lambda p: p["stop"]), (Model(), lambda p: p.stop), (lambda stop: [stop], lambda p: p[0])],
)
def test_the_end_time_reaches_a_mapping_a_dataclass_or_a_maker(problem, read):
    seen = []

    calibration = studies.calibrate(
        {"a": lambda p, seed: seen.append(read(p))},
        problem,
        60,
        parameter="stop",
        high=7.5,
        whole=True,
        workers=0,
    )

    assert {(type(stop), stop) for stop in seen} == {(int, 1), (int, 7)}
    assert not calibration.reached
    assert "Raise `high`" in calibration.advice


def test_a_model_that_ignores_its_end_time_is_pointed_out():
    assert "stopped growing" in studies.calibrate({"a": lambda p, seed: None}, seconds=60, workers=0).advice


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: studies.calibrate({"a": advance}, 42), ar.InputError, "no place for end_time"),
        (lambda: studies.calibrate({"a": advance}, low=5, high=2), ar.InputError, "No end time lies"),
        (lambda: studies.survey(VARIANTS, "model.xml"), ar.InputError, "even if there is just one"),
        (lambda: studies.survey(["a"], [1]), ar.InputError, "'a' has nothing to run"),
        (lambda: studies.survey(VARIANTS[2:], [1], workers=0), ar.AllVariantsFailedError, "no such queue"),
        (lambda: studies.calibrate(VARIANTS[2:], workers=0), ar.AllVariantsFailedError, "no such queue"),
    ],
)
def test_what_cannot_be_studied_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_calibrate_command_fills_in_the_end_time(cli):
    found = cli(
        "calibrate",
        "--variant",
        "nap=sleep {end_time}",
        "--seconds",
        0.5,
        "--low",
        0.1,
        "--tolerance",
        0.4,
        "--json",
    )

    assert found.json["reached"]
    assert 0.1 <= found.json["end_time"] <= 0.7


def test_the_survey_command_reads_nested_spaces_from_a_file(cli, tmp_path):
    script = 'echo "$@" >> "$0"; test "$1" = direct || sleep 0.1'
    words = ["sh", "-c", script, str(tmp_path / "log"), "{method}", "--queue", "{queue}", "{size}"]
    (tmp_path / "survey.toml").write_text(f"""
        replications = 4
        problems = [{{grid.size = [10]}}]
        [variants.ssa]
        command = {json.dumps(words)}
        grid.method.direct = {{}}
        grid.method.next.queue = ["heap", "list"]
        exclude = [{{queue = "list"}}]
    """)

    found = cli("survey", tmp_path / "survey.toml", "--json", "--output", tmp_path / "map.html").json

    assert found["winners"] == {"size=10": "ssa,method=direct"}
    assert set((tmp_path / "log").read_text().splitlines()) == {"direct 10", "next --queue heap 10"}
    assert "Problems by variants" in (tmp_path / "map.html").read_text()


def test_a_script_is_never_dropped_for_naming_an_option_that_a_variant_lacks(cli, tmp_path):
    (tmp_path / "survey.toml").write_text("""
        [variants.ssa]
        command = "sh -c 'true {method} {queue}'"
        grid.method = {direct = {}, next = {queue = ["heap"]}}
    """)

    assert "Give that option a word of its own" in cli("survey", tmp_path / "survey.toml").err


def test_only_the_variant_whose_code_changed_is_timed_again(tmp_path):
    options = {"workers": 0, "history": tmp_path, "experiment": "e", "replications": 2, "equal": True}
    first = studies.survey({"a": operator.eq, "b": lambda p, seed: 1}, ["p"], **options)

    again = studies.survey({"a": operator.eq, "b": lambda p, seed: 2}, ["p"], **options)

    assert again.reused == len(first.table.runs_of("p")["a"])
    assert f"not timed again: {again.reused} runs" in str(again)


def test_a_survey_stored_in_the_first_format_resumes(tmp_path):
    shutil.copytree(Path(__file__).with_name("survey-format-1"), tmp_path / "runs")
    stored = {"history": tmp_path / "runs", "experiment": "sample", "replications": 3, "equal": True}

    survey = studies.survey({"eq": operator.eq, "ne": operator.ne}, {"p": 1}, workers=0, **stored)

    assert survey.reused == len(survey.table.runs) >= 6


def test_one_function_can_be_calibrated():
    assert studies.calibrate(advance, seconds=60, high=2, workers=0).end_time in (1, 2)


def test_a_survey_is_not_resumed_on_a_file_that_has_changed(tmp_path):
    (model := tmp_path / "model").write_text("1")
    stored = {"history": tmp_path / "runs", "experiment": "e", "replications": 2, "workers": 0}
    studies.survey({"a": operator.eq}, [str(model)], **stored)
    model.write_text("2")

    with pytest.raises(ar.InputError, match="has changed"):
        studies.survey({"a": operator.eq}, [str(model)], **stored)
