import contextlib
import dataclasses
import resource
import shutil
import signal
from collections import Counter

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history.experiment import Experiment
from adaptive_runtime._history.reading import read_runs

EXPERIMENT = """
import sys, time
import adaptive_runtime as ar

def run(problem, seed, *, name):
    with open("calls", "a") as calls:
        print(seed, name, file=calls)
    time.sleep(float(sys.argv[1]))
    return seed

try:
    report = ar.replicate(
        ar.grid(run, name=["a", "b"]), "sir", 60, workers=2, history="runs", experiment="e", policy="random"
    )
except KeyboardInterrupt as stop:
    print(stop.partial.count, *stop.__notes__)
else:
    print(report.results == report.seeds, report.count, report.resumed)
"""


def echo(problem, seed):
    return seed


def calls(folder):
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


@pytest.fixture
def replicate(tmp_path):
    def call(problem="sir", replications=5, variants=None, **options):
        options = {"workers": 0, "history": tmp_path / "runs", "experiment": "e"} | options
        return ar.replicate(variants or {"a": echo}, problem, replications, **options)

    return call


def test_calling_again_runs_nothing_and_asking_for_more_extends(replicate):
    first, again, more, fewer = replicate(), replicate(), replicate(replications=8), replicate(replications=3)

    assert (again.results, again.runs, again.resumed) == (first.results, (), 5)
    assert (more.results[:5], len(more.runs)) == (first.results, 3)
    assert more.seeds == ar.replicate({"a": echo}, "sir", 8, workers=0, seed=first.seed).seeds
    assert fewer.results == first.results[:3]


def test_a_history_alone_informs_but_stores_no_results(replicate):
    replicate(experiment=None, seed=1)
    again = replicate(experiment=None, seed=1)

    assert (len(again.runs), again.standings[0].runs) == (5, 10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"problem": ar.Problem("sir", {"rate": np.array([1.0, 3.0])})}, "problem 'sir' has changed"),
        ({"problem": "sis"}, "is of problem 'sir'"),
        ({"common_seeds": True}, "common_seeds"),
    ],
)
def test_another_problem_or_seed_under_the_same_name_is_refused(replicate, change, message):
    original = {"problem": ar.Problem("sir", {"rate": np.array([1.0, 2.0])}), "seed": 1}
    replicate(**original)

    with pytest.raises(ar.InputError, match=message):
        replicate(**original | change)
    assert replicate(**original).resumed == 5


def test_a_problem_file_that_has_changed_is_refused(replicate, tmp_path):
    model = tmp_path / "model.xml"
    model.write_text("one")
    replicate(model)
    model.write_text("two")

    with pytest.raises(ar.InputError, match="has changed"):
        replicate(model)


def test_a_result_that_cannot_be_stored_says_what_to_do_and_a_codec_does_it(replicate):
    @dataclasses.dataclass
    class Peak:
        height: int

    variants = {"a": lambda problem, seed: Peak(seed)}
    with pytest.raises(ar.InputError, match=r"Peak.*codec=") as raised:
        replicate(variants=variants)
    assert isinstance(raised.value.partial.results[0], Peak)

    codec = ar.Codec(dataclasses.astuple, lambda fields: Peak(*fields))
    assert (
        replicate(variants=variants, codec=codec).results == replicate(variants=variants, codec=codec).results
    )


def test_a_failed_replication_is_tried_again_on_resuming(replicate):
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="failed"):
        first = replicate(
            replications=20, variants={"a": lambda problem, seed: seed // (seed % 3 > 0)}, seed=1
        )
    mended = replicate(replications=20)

    assert (len(mended.runs), mended.results) == (len(first.failed), first.seeds)


def test_after_sigkill_only_the_runs_in_flight_are_repeated_on_the_same_variants(
    python, tmp_path, eventually
):
    killed = python(EXPERIMENT, 0.1)
    eventually(lambda: len(calls(tmp_path)) >= 10)
    killed.kill()
    killed.wait()

    out, err = python(EXPERIMENT, 0).communicate(timeout=120)

    assert out.split()[:2] == ["True", "60"], err
    assert 60 <= len(calls(tmp_path)) <= 62
    assert len(set(calls(tmp_path))) == 60
    statuses = Counter(run.status for run in read_runs(tmp_path / "runs"))
    assert statuses.keys() <= {"ok", "interrupted"}
    assert statuses["interrupted"] <= 2


def test_ctrl_c_saves_and_says_how_to_resume(python, tmp_path, eventually):
    stopped = python(EXPERIMENT, 0.1)
    eventually(lambda: len(calls(tmp_path)) >= 10)
    stopped.send_signal(signal.SIGINT)
    saved, message = stopped.communicate(timeout=60)[0].split(maxsplit=1)

    assert "saved in experiment 'e'. To resume" in message
    assert python(EXPERIMENT, 0).communicate(timeout=120)[0].split() == ["True", "60", saved]


def test_when_the_disk_fills_the_results_still_reach_the_caller(python):
    script = python(
        "import adaptive_runtime as ar\n"
        "report = ar.replicate({'a': lambda p, s: s}, None, 500, workers=0, history='runs', experiment='e')\n"
        "print(report.results == report.seeds, report.count, report.resumed > 0)\n",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5_000, 5_000)),
    )
    out, err = script.communicate(timeout=120)

    assert out == "True 500 False\n"
    assert err.count("Cannot write to the history") == 1
    assert python(script.args[1].read_text()).communicate(timeout=120) == ("True 500 True\n", "")


def damage(tmp_path, text):
    (segment,) = (tmp_path / "runs").glob("experiments/e/*.results")
    segment.write_bytes(segment.read_bytes().replace(text, text.upper(), 1))


def test_a_version_lets_a_refused_experiment_go_on_and_then_stands_for_the_data(replicate):
    replicate(ar.Problem("sir", {"scratch": 1}))
    with pytest.raises(ar.InputError, match="version="):
        replicate(ar.Problem("sir", {"scratch": 2}))
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="before a version was given"):
        replicate(ar.Problem("sir", {"scratch": 2}, version="1"))

    assert replicate(ar.Problem("sir", {"scratch": 3}, version="1")).resumed == 5
    for version in ("2", ""):
        with pytest.raises(ar.InputError, match=f"version of problem 'sir' was '1' and is now '{version}'"):
            replicate(ar.Problem("sir", {"scratch": 1}, version=version))


def test_a_problem_that_has_no_result_yet_may_be_mended(replicate):
    variants = {"a": lambda people, seed: 1 / people}
    with pytest.raises(ar.AllVariantsFailedError):
        replicate(0, variants=variants)

    assert replicate(2, variants=variants).results == [0.5] * 5


def test_results_from_several_versions_of_a_variant_are_counted_in_a_warning(replicate):
    replicate(replications=2, variants=[ar.Variant("a", echo, version="1")])

    for _ in range(2):
        with pytest.warns(ar.AdaptiveRuntimeWarning, match="2 from version '1', and 3 from the present"):
            replicate(variants=[ar.Variant("a", echo, version="2")])


def test_without_a_count_an_experiment_gives_what_it_holds(replicate):
    first, again = replicate(replications=20), replicate(replications=None)

    assert (again.results, again.runs) == (first.results, ())


def test_two_that_start_an_experiment_at_once_share_one_seed(tmp_path):
    with contextlib.ExitStack() as stack:
        first, second, third = (
            stack.enter_context(contextlib.closing(Experiment(tmp_path, "e"))) for _ in range(3)
        )

        assert first.agree_on_seed(None) == second.agree_on_seed(None)
        with pytest.raises(ar.InputError, match="its seed was"):
            third.agree_on_seed(-1)


@pytest.mark.filterwarnings("ignore:.*are damaged")
def test_a_damaged_seed_is_never_replaced_by_a_new_one(replicate, tmp_path):
    first = replicate()
    damage(tmp_path, b"\xa4seed")
    copy = shutil.copytree(tmp_path / "runs", tmp_path / "copy", ignore=shutil.ignore_patterns("seed"))

    assert replicate(replications=8).seed == first.seed
    with pytest.raises(ar.InputError, match="its seed is damaged"):
        replicate(history=copy)
    with pytest.raises(ar.InputError, match="other seeds"):
        replicate(history=copy, seed=first.seed + 1)
    assert replicate(history=copy, seed=first.seed).resumed == 5


@pytest.mark.filterwarnings("ignore:.*are damaged")
def test_results_whose_problem_cannot_be_checked_are_not_served(replicate, tmp_path):
    replicate(1)
    damage(tmp_path, b"problem 'default'")

    with pytest.raises(ar.InputError, match="'default' is damaged"):
        replicate(2)


def test_a_result_is_decoded_just_if_it_was_encoded(replicate):
    codec = ar.Codec(str, lambda text: int(text, 10))
    replicate(replications=2)
    replicate(codec=codec)

    assert (report := replicate(codec=codec)).results == report.seeds
    with pytest.raises(ar.InputError, match="same codec"):
        replicate()
