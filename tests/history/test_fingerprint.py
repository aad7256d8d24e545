import dataclasses
import functools
import importlib
import math
import random
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
import scipy.stats

import adaptive_runtime as ar
from adaptive_runtime._history import named_files
from adaptive_runtime._history.fingerprint import fingerprint, identity
from adaptive_runtime.studies._conducting.source_version import source_version


def model_in(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["model"]


def test_a_fingerprint_is_the_same_in_every_process():
    value = "{'b': {'x', 'y', 'z'}, 'a': [1.0, None]}"
    script = f"from adaptive_runtime._history.fingerprint import fingerprint; print(fingerprint({value}))"
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)

    assert elsewhere.stdout.strip() == fingerprint({"a": [1.0, None], "b": {"z", "y", "x"}})


def test_a_fingerprint_sees_into_objects_arrays_and_closures():
    class Model:
        def __init__(self, rate):
            self.rates = np.full(5_000, 1.0)
            self.rates[2_500] = rate

    def closure(rate):
        return lambda: rate

    for make in (Model, closure):
        assert fingerprint(make(1.0)) == fingerprint(make(1.0)) != fingerprint(make(2.0))


@pytest.mark.parametrize(
    "source",
    [
        "BETA = {}\ndef model(t): return BETA * t",
        "RATES = dict(beta={})\ndef model(t): return [RATES['beta'] for _ in t]",
        "import numpy\nRATES = numpy.array([{}])\ndef model(t): return RATES * t",
        "def rate(): return {}\ndef model(t): return rate() * t",
        "import functools\n@functools.cache\ndef rate(): return {}\ndef model(t): return rate() * t",
        "class Model:\n rate = {}\nmodel = Model()",
        "class Model:\n def __call__(self): return {}\nmodel = Model().__call__",
        "class Base:\n @property\n def rate(self): return {}\nclass Model(Base): pass\nmodel = Model()",
        "from dataclasses import *\n@dataclass(slots=True)\nclass P:\n rate: int = {}\nmodel = P",
        "from dataclasses import *\n@dataclass\nclass P:\n"
        " a: int = field(default_factory=lambda: {})\nmodel = P",
        "from scipy import stats\nclass Model:\n service = stats.expon({})\nmodel = Model()",
        "import datetime\nclass Model:\n horizon = datetime.timedelta({})\nmodel = Model()",
        "import functools\nclass Model:\n @functools.cache\n def __call__(self): return {}\nmodel = Model()",
        "def timed(f): return lambda s: f(s)\n"
        "class Model:\n @timed\n def __call__(s): return {}\nmodel = Model",
        "import numpy\n@numpy.vectorize\ndef rate(t): return {}\ndef model(t): return rate(t)",
        "class Settings: pass\nS = Settings()\nS.rate = {}\ndef model(t): return S.rate",
        "import types\nepi, rates = map(types.ModuleType, ['epi', 'epi.rates'])\n"
        "epi.rates, rates.T = rates, {}\ndef model(t): return epi.rates.T",
        "class Bunch(dict): __getattr__ = dict.__getitem__\nB = Bunch(rate={})\ndef model(): return B.rate",
        "import pydantic\nclass Settings(pydantic.BaseModel):\n rate: int = {}\nmodel = Settings",
        "from sklearn.svm import SVR\nFIT = SVR().fit([[0], [1]], [0, {}])\ndef model(): return FIT",
        "import networkx\nROADS = networkx.path_graph({})\ndef model(): return len(ROADS)",
        "import types\nmodel = types.ModuleType('settings')\nmodel.RATE = {}",
    ],
)
def test_an_edit_to_the_code_or_the_constants_of_a_model_is_seen(source):
    first, same, edited = (fingerprint(model_in(source.format(number))) for number in (1, 1, 7))

    assert first == same != edited


@pytest.mark.parametrize(
    "source",
    [
        "CALLS = 0\ndef model():\n global CALLS\n CALLS += 1",
        "class C:\n made, all = 0, []\n def __init__(self):\n  C.made += 1\n  C.all.append(1)\nmodel = C",
        "SEEN = []\ndef model(): SEEN.append(1)",
        "KNOWN = {}\ndef model():\n if 1 not in KNOWN: KNOWN[1] = 2",
        "import random\nRNG = random.Random()\ndef model(): RNG.random()",
        "class Model:\n def __init__(self): self._cache = {}\n def __call__(self): self._cache[1] = 2\n"
        "model = Model()",
    ],
)
def test_counters_caches_and_generators_may_change(source):
    before = fingerprint(model := model_in(source))
    model()

    assert fingerprint(model) == before


def test_using_a_value_does_not_change_it():
    class Network:
        @functools.cached_property
        def degrees(self):
            return [1, 2]

    matrix, service, network = scipy.sparse.csr_matrix(np.eye(3)), scipy.stats.expon(2), Network()
    before = fingerprint(model := [matrix, service, network, rng := random.Random(1)])
    _ = matrix.max(), service.rvs(), network.degrees, rng.random()

    assert fingerprint(model) == before
    assert fingerprint(2 * matrix) != fingerprint(matrix)
    assert fingerprint(scipy.stats.expon(3)) != fingerprint(service)


def test_a_folder_counts_by_its_files_but_not_its_logs_or_a_history_in_it(tmp_path):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "points").write_text("1")
    before = fingerprint(model := {"case": str(tmp_path), "log": tmp_path / "solver.log"})
    (tmp_path / "solver.log").write_text("converged")
    ar.replicate({"a": lambda problem, seed: 1}, workers=0, history=tmp_path / "runs", experiment="e")
    assert fingerprint(model) == before

    (tmp_path / "mesh" / "points").write_text("7")
    assert fingerprint(model) != before


def test_a_folder_past_the_limit_counts_by_its_name(tmp_path, monkeypatch):
    monkeypatch.setattr(named_files, "MAX_FOLDER_ENTRIES", 1)
    before = fingerprint(tmp_path)
    for name in "ab":
        (tmp_path / name).touch()

    assert fingerprint(tmp_path) == before


def test_a_key_or_a_dot_names_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = fingerprint({"data": "."})
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new").touch()

    assert fingerprint({"data": "."}) == before


def test_a_version_stands_for_the_data():
    one, same, other = (identity(ar.Problem("p", data, version=v)) for data, v in ((1, 1), (2, "1"), (1, 2)))

    assert one == same != other


def test_lambdas_on_one_line_differ():
    assert len({fingerprint(model) for model in (lambda t: t + 1, lambda t: t + 2)}) == 2


def test_a_function_may_wrap_one_that_has_no_source():
    def scaled(factor):
        @functools.wraps(math.sin)
        def model(t):
            return factor * math.sin(t)

        return model

    assert fingerprint(scaled(1)) == fingerprint(scaled(1)) != fingerprint(scaled(2))


class Stop:
    def __init__(self, name, place):
        self.name, self.place, self.next = name, place, None


def ring(size, last=0):
    stops = [Stop(f"stop {n}", last if n == size - 1 else 0) for n in range(size)]
    for stop, following in zip(stops, [*stops[1:], stops[0]], strict=True):
        stop.next = following
    return stops


def test_a_network_counts_to_its_far_end():
    assert fingerprint(ring(5_000)[0]) == fingerprint(ring(5_000)[0]) != fingerprint(ring(5_000, last=1)[0])


def test_a_set_of_linked_objects_is_the_same_whatever_their_hashes():
    sets = [set(ring(6)) for _ in range(50)]  # an object's hash is its address

    assert len({tuple(stop.name for stop in one) for one in sets}) > 1
    assert len(set(map(fingerprint, sets))) == 1


def test_a_file_counts_if_a_function_reads_it_by_name(tmp_path, monkeypatch):
    def reader():
        return np.loadtxt("rates.txt")

    def writer():
        np.savetxt("rates.txt", [7])

    monkeypatch.chdir(tmp_path)
    (tmp_path / "rates.txt").write_text("1")
    before = fingerprint(reader), fingerprint(writer)
    writer()

    assert (fingerprint(reader) == before[0], fingerprint(writer) == before[1]) == (False, True)


RATES = {"contact": 0.5, "ages": (18, 65)}


@dataclasses.dataclass(slots=True)
class Town:
    people: int = 100
    neighbours: list = dataclasses.field(default_factory=list)

    def contacts(self, scale=2.0):
        return scale * RATES["contact"] * self.people


def test_digests_stay_as_released_under_every_python():
    model = {"towns": [Town(neighbours=[Town(7)])], "weights": np.arange(3.0), "kinds": {"a", "b"}}

    assert fingerprint(model) == "e0bbb2a0e90a8c06305f0d7ced3bb192"
    assert source_version(Town().contacts) == "85160b42076f"


def test_the_code_that_runs_counts_and_not_its_file_as_edited_since(tmp_path, monkeypatch):
    (file := tmp_path / "edited_shop.py").write_text("def profit():\n    return 5\n")
    monkeypatch.syspath_prepend(tmp_path)
    shop = importlib.import_module("edited_shop")
    first = fingerprint(shop.profit)

    file.write_text("# A shop.\n\n\ndef profit():\n    return 5\n")
    assert fingerprint(shop.profit) == first
    file.write_text("def profit():\n    return -5\n")
    assert fingerprint(shop.profit) != fingerprint(importlib.reload(shop).profit) != first
