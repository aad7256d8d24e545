import sys
import types

import pytest

from adaptive_runtime.adapters.command import Command
from adaptive_runtime.studies._conducting.source_version import source_version

MODEL = """
import functools, logging, math
import numpy as np
import engine
from scipy import stats

STEPS, calls, made = 10, [], 0
log = logging.getLogger("model")

@functools.cache
def rate(x):
    return math.sqrt(x)

class Queue:
    def __init__(self, servers):
        self.servers, self.served, self.log = servers, 0, []
        self.weights, self.demand, self.shares = np.array([600]), stats.poisson(700), [800]

    def resize(self, servers):
        self.servers = servers

    def serve(self):
        self.served += 1
        self.log.append(self.demand.rvs())
        return self.servers + 100

queue, methods = Queue(servers=2), {"direct": lambda: 200, "order": 500}

def make(scale):
    def simulate(problem, seed, load, warm=0.5):
        global made
        made += 1
        calls.append(seed)
        log.debug("begun")
        np.random.default_rng(seed)
        return scale * load * rate(STEPS) * queue.serve() * engine.step() * methods["direct"]()
    return simulate

def unused():
    return 300

run = functools.partial(make(scale=3), load=7)
"""
ENGINE = "def step():\n    return 400"


@pytest.fixture
def load(monkeypatch):
    def module(old="", new=""):
        for name, source in (("engine", ENGINE), ("model", MODEL)):
            monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
            exec(source.replace(old, new), vars(sys.modules[name]))
        return sys.modules["model"].run

    return module


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("scale * load", "scale / load"),
        ("load=7", "load=8"),
        ("scale=3", "scale=4"),
        ("warm=0.5", "warm=0.6"),
        ("= 10,", "= 11,"),
        ("sqrt", "exp"),
        ("servers=2", "servers=3"),
        ("100", "101"),
        ("200", "201"),
        ("400", "401"),
        ("500", "501"),
        ("600", "601"),
        ("700", "701"),
        ("800", "801"),
    ],
)
def test_a_change_to_anything_that_a_function_reaches_is_seen(load, old, new):
    assert source_version(load()) != source_version(load(old, new))


@pytest.mark.parametrize(("old", "new"), [("300", "301"), ("STEPS, calls", "# Settings\n\nSTEPS, calls")])
def test_comments_and_code_that_it_never_calls_do_not_count(load, old, new):
    assert source_version(load()) == source_version(load(old, new))


def test_calling_it_changes_nothing(load):
    before = source_version(run := load())

    run(None, 1)

    assert source_version(run) == before


@pytest.mark.parametrize(
    "run",
    [
        Command("./sim {seed}"),
        Command("sh sim"),
        Command("sh -c 'nice ./sim; true'"),
        lambda p, seed: ["./sim"],
    ],
)
def test_a_changed_program_file_is_seen(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sim").touch(0o755)
    before = source_version(run)

    (tmp_path / "sim").write_text("true")

    assert source_version(run) != before
