"""What a release has stored opens in every later one. The samples are never made again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history.reading import read_runs
from adaptive_runtime.adapters.command import CommandResult

PROBLEM = ar.Problem("sir", {"rates": np.array([2.0, 1.0]), "people": 100}, {"species": 3})


def simulate(problem, seed):
    return {1: (seed, 2**70), "path": np.arange(3, dtype="f4"), "printed": CommandResult(0, "é\n")}


@pytest.fixture
def format_1(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "history")


def test_the_runs_of_format_1_are_read_whole(format_1):
    runs = [run for run in read_runs(format_1) if run.problem == "told"]

    assert [(run.status, run.seconds, run.error) for run in runs] == [
        ("ok", 1.5, ""),
        ("timeout", 9.0, ""),
        ("error", 0.25, "out of order"),
        ("interrupted", 0.0, ""),
    ]
    first = runs[0]
    assert (first.variant, first.version, first.options, first.machine) == (
        "a",
        "2",
        {"queue": "heap"},
        "sample",
    )
    assert (first.features, first.processor_seconds, first.peak_memory) == ({"size": 7}, 1.25, 10**9)
    assert (first.setup_seconds, first.replication) == (4.0, 0)


def test_an_experiment_of_format_1_resumes_with_the_same_seeds(format_1):
    report = ar.replicate({"a": simulate}, PROBLEM, 3, workers=0, history=format_1, experiment="Sample 1")

    assert (report.seed, report.resumed) == (1, 2)
    assert report.seeds == ar.replicate({"a": simulate}, PROBLEM, 3, workers=0, seed=1).seeds
    assert repr(report.results) == repr([simulate(None, seed) for seed in report.seeds])
