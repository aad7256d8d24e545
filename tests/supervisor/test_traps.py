import importlib
import random
import subprocess
import sys

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._supervisor.traps import traps

MODEL = """
RATE = 1
DERIVED = 1
DERIVED += 1

def run(problem, seed):
    return RATE * DERIVED

class Queue:
    def serve(self):
        return RATE

def run_queue(problem, seed):
    return Queue().serve()

def make_queue(problem, seed):
    return Queue()
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "tuned_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("tuned_model")
    del sys.modules["tuned_model"]


def test_a_module_attribute_that_workers_will_not_see_is_warned_of(model):
    assert traps([ar.Variant("a", model.run)]) == []
    model.RATE = 5

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="tuned_model.RATE is 5 here.*will find 1"):
        report = ar.replicate({"a": model.run}, workers=1)
    assert (report.results, len(report.warnings)) == ([2], 1)
    assert ar.replicate({"a": model.run}, workers=0).results == [10]


def test_a_generator_that_every_worker_would_copy_is_warned_of_unless_runs_seed_it():
    shared, reseeded, stateless = np.random.default_rng(), random.Random(), random.SystemRandom()

    def sound(problem, seed):
        reseeded.seed(seed)
        return reseeded.random()

    assert traps([ar.Variant("a", sound)]) == traps([ar.Variant("a", lambda *_: stateless.random())]) == []
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="random generator shared"):
        ar.replicate(ar.grid(lambda problem, seed, scale: shared.random(), scale=[1]), workers=1)


def test_methods_are_looked_into_if_a_run_may_call_them(model):
    model.RATE = 5

    assert [len(traps([ar.Variant("a", run)])) for run in (model.run_queue, model.make_queue)] == [1, 0]


def test_a_generator_is_no_trap_if_each_run_makes_it_anew():
    rng = random.Random()

    def draw():
        return rng.random()

    def sound(problem, seed):
        nonlocal rng
        rng = random.Random(seed)
        return draw()

    assert traps([ar.Variant("a", sound)]) == []
    assert len(traps([ar.Variant("a", lambda problem, seed: problem.state + draw())])) == 1


def test_an_error_after_a_runs_processes_were_killed_points_to_setup():
    def start(problem):
        return subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0)

    def lazily(engines, seed):
        engines[:] = engines or [start(None)]
        return engines[0].stdin.write(b".")

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="BrokenPipe.*were killed.*variant's setup"):
        ar.replicate({"a": lazily}, [], 2, workers=1)
    assert ar.replicate([ar.Variant("a", lazily, setup=lambda _: [start(_)])], None, 2, workers=1).count == 2


def test_a_blocking_call_pickles_a_variant_once():
    pickled = []

    class Counted:
        __call__ = max

        def __reduce__(self):
            pickled.append(self)
            return getattr, (__import__("operator"), "add")

    ar.replicate({"a": Counted()}, 1, workers=1)

    assert len(pickled) == 1
