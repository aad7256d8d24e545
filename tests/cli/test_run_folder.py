"""Whose a folder of output is, and what is checked on resuming in it."""

from pathlib import Path

import pytest

import adaptive_runtime as ar

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

STORED = ("--history", "runs", "--experiment", "e")


def run_stored(cli, history, replications, *flags):
    stored = "--history", history, "--experiment=e", "--replications", replications
    return cli("run", "--variant=a=echo {seed}", "--workers=0", *stored, *flags)


def test_the_folder_of_another_historys_experiment_of_the_same_name_is_refused(cli):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    run_stored(cli, "one", 4, "--folder=out", "--seed=1")
    run_stored(cli, "two", 2, "--seed=2")
    before = files()
    refused = run_stored(cli, "two", 4, "--folder=out")

    assert (refused.code, files()) == (2, before)
    assert "another experiment (e, seed 1)" in refused.err


def test_a_folder_that_has_moved_resumes_from_a_merged_history(cli):
    run_stored(cli, "one", 2, "--folder=out")
    cli("history", "merge", "one", "all")
    Path("out").rename("moved")

    assert run_stored(cli, "all", 3, "--folder=moved", "--json").json["problems"][0]["resumed"] == 2


def test_an_emptied_folder_passes_to_the_next_experiment(cli):
    Path("out").mkdir()
    Path("out/.experiment").write_text("old, seed 1")

    assert [run_stored(cli, "one", number, "--folder=out").code for number in (1, 2)] == [0, 0]


def test_an_experiment_whose_runs_all_failed_resumes_in_its_folder(cli):
    flags = *STORED, "--folder=out", "--workers=0"

    assert [cli("run", f"--variant=a={program}", *flags).code for program in ("false", "true")] == [1, 0]


def test_stored_output_that_fails_the_present_check_is_counted_and_kept(cli):
    rows = run_stored(cli, "runs", 3, "--json").json["replications"]
    resumed = run_stored(cli, "runs", 3, f"--valid=^{rows[0]['seed']}$")

    assert (resumed.code, "refuses 2 stored results" in resumed.out) == (0, True)
    assert "refuses" not in run_stored(cli, "runs", 3, "--valid=[0-9]").out
    assert run_stored(cli, "runs", 3, "--json").json["replications"] == rows


def test_stored_results_are_checked_in_python_too():
    def replicate(**options):
        variants = {"a": lambda problem, seed: seed}
        return ar.replicate(variants, "p", 3, workers=0, history="runs", experiment="e", **options)

    first = replicate()
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="new name"):
        resumed = replicate(valid=lambda result: result != first.results[0])

    assert (resumed.results, replicate(valid=bool).warnings) == (first.results, ())
    assert "refuses 1 stored result," in resumed.warnings[0]


def test_the_index_reads_as_a_table_with_the_statuses_that_run_gave(cli):
    flags = "--ok-exit=1", "--folder=out", "--workers=0"
    cli("run", "--variant=a=sh -c 'exit $0' {problem}", "0", "1", *flags)

    runs = ar.read_table("out/index.csv").runs
    assert {run.problem: run.status for run in runs} == {"0": "error", "1": "ok"}
