import functools
import importlib.metadata
import math
import os
import random

import numpy as np
import pytest
from scipy.linalg import expm

from adaptive_runtime import InputError
from adaptive_runtime._types.errors import AdaptiveRuntimeWarning
from adaptive_runtime.adapters import sbml
from adaptive_runtime.adapters.sbml._network import Labeller, SimulatorError

EXACT = [
    "rebop_sparse",
    "roadrunner_direct",
    "copasi_gibson_bruck",
    "copasi_direct",
    "rebop_dense",
    "gillespy2_c",
    "gillespy2_numpy",
]
RUNS = 400


@pytest.fixture(scope="module")
def mixture(document):
    """Independent little systems in one model, so that each simulator is compiled once."""
    text = document(
        {"A": 0, "M": 4, "D": 0, "X": 3, "Y": 2, "E": 2, "K": 3, "P": 0, "idle": 7, "S": 1, "I": 1},
        ("-> A", "6"),
        ("A ->", "A"),
        ("2 M <-> D", "0.5 * M * (M - 1) - 1.5 * D"),
        ("X + Y ->", "0.3 * X * Y"),
        ("-> P", "3 * E / K * exp(E - K)"),  # wrong in unsigned integers
        ("S + I -> 2 I", "S * I / (S + I)"),  # soon 0 / 0, which must not halt the rest
        ("S ->", "9 * S"),
        ("I ->", "9 * I"),
    )
    return sbml.problem(text, end=2, points=5)


@pytest.fixture(scope="module")
def simulator(mixture):
    @functools.cache
    def prepare(name):
        (variant,) = sbml.variants(mixture, use=[name])
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PATH", os.defpath)  # as if the environment had not been activated
            return functools.partial(variant.run, variant.setup(mixture.data))

    yield prepare
    prepare.cache_clear()


def chain(rates, time):
    """The distribution of a finite Markov chain that starts in state 0, from its master equation."""
    generator = np.zeros((3, 3))
    for (source, target), rate in rates.items():
        generator[source, target] = rate
    return expm((generator - np.diag(generator.sum(axis=1))) * time)[0]


def poisson(mean):
    return np.array([math.exp(-mean) * mean**k / math.factorial(k) for k in range(60)])


def assert_moments(sample, probabilities):
    values = np.arange(len(probabilities))
    mean = probabilities @ values
    variance, fourth = (probabilities @ (values - mean) ** power for power in (2, 4))
    assert sample.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / len(sample)))
    spread = ((sample - mean) ** 2).mean()
    assert spread == pytest.approx(variance, abs=4 * math.sqrt((fourth - variance**2) / len(sample)))


@pytest.mark.parametrize("name", EXACT)
def test_means_and_variances_are_those_of_the_master_equation(name, simulator, program):
    if name == "gillespy2_c":
        program("g++")
    runs = np.array([simulator(name)(seed) for seed in range(1, RUNS + 1)])

    for point, time in ((1, 0.5), (4, 2.0)):
        state = runs[:, point]
        assert_moments(state["A"], poisson(6 * (1 - math.exp(-time))))
        assert_moments(state["D"], chain({(0, 1): 6, (1, 2): 1, (1, 0): 1.5, (2, 1): 3}, time))
        assert_moments(2 - state["Y"], chain({(0, 1): 1.8, (1, 2): 0.6}, time))
        assert_moments(state["P"], poisson(2 / math.e * time))
    assert (runs["M"] + 2 * runs["D"] == 4).all()


@pytest.mark.parametrize("name", EXACT)
def test_all_return_the_same_labelled_array_and_a_seed_repeats(name, simulator, program):
    if name == "gillespy2_c":
        program("g++")
    run, state = simulator(name), random.getstate()

    first, other, again = run(2**31 - 1), run(5), run(np.int64(2**31 - 1))

    assert first.dtype.names == ("time", "A", "M", "D", "X", "Y", "E", "K", "P", "idle", "S", "I")
    assert first["time"].tolist() == [0, 0.5, 1, 1.5, 2]
    assert first[0].tolist() == (0.0, 0, 4, 0, 3, 2, 2, 3, 0, 7, 1, 1)
    assert first["idle"].tolist() == [7] * 5
    assert first["A"].dtype == np.int64
    assert first.tolist() == again.tolist() != other.tolist()
    assert random.getstate() == state


@pytest.mark.parametrize("seed", [0, 2**31, 1.5])
def test_a_seed_that_a_simulator_would_mistake_is_refused(simulator, seed):
    with pytest.raises(InputError, match="seed is"):
        simulator("rebop_sparse")(seed)


@pytest.mark.parametrize("name", ["copasi_direct", "copasi_gibson_bruck", "roadrunner_direct"])
def test_a_run_of_over_a_million_events_is_not_cut_short(name, document):
    problem = sbml.problem(document({"A": 0}, ("-> A", "1100000")), end=1, points=2)
    (variant,) = sbml.variants(problem, use=name)

    assert variant.run(variant.setup(problem.data), 1)["A"][-1] == pytest.approx(1_100_000, abs=5000)


@pytest.mark.parametrize("name", ["rebop_sparse", "roadrunner_direct", "gillespy2_numpy"])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_run_that_halts_at_a_rate_with_no_value_is_an_error(name, document):
    problem = sbml.problem(document({"A": 2, "B": 0}, ("A ->", "A"), ("-> B", "(A - 1)^0.5")), end=99)
    (variant,) = sbml.variants(problem, use=name)

    with pytest.raises(SimulatorError, match="not a number when A is 0"):
        variant.run(variant.setup(problem.data), 1)


def test_two_copasi_models_in_one_process_keep_their_own_counts(document):
    small, large = (sbml.problem(document({"A": n}, ("A ->", "A")), end=1, points=2) for n in (5, 900))
    (variant,) = sbml.variants([small, large], use="copasi_direct")
    prepared = [variant.setup(problem.data) for problem in (small, large)]

    assert [variant.run(one, 1)["A"][0] for one in prepared * 2] == [5, 900, 5, 900]


def test_copasi_stopping_early_is_an_error(document, monkeypatch):
    monkeypatch.setattr("adaptive_runtime.adapters.sbml._copasi.MAX_STEPS", 10)
    problem = sbml.problem(document({"A": 0}, ("-> A", "1000")), end=1, points=3)
    (variant,) = sbml.variants(problem, use="copasi_direct")

    with pytest.raises(SimulatorError, match="COPASI stopped early"):
        variant.run(variant.setup(problem.data), 1)


def test_gillespy2_padding_a_stopped_run_is_an_error_and_the_next_run_is_sound(document, monkeypatch):
    problem = sbml.problem(document({"A": 0}, ("-> A", "50")), end=1, points=3)
    (variant,) = sbml.variants(problem, use="gillespy2_numpy")
    prepared = variant.setup(problem.data)

    with monkeypatch.context() as patch:
        patch.setattr("gillespy2.solvers.numpy.ssa_solver.Event", AlreadySet)
        with pytest.raises(Exception, match=r"padded|index|trajector"):
            variant.run(prepared, 1)
    assert variant.run(prepared, 1)["A"][-1] > 20


class AlreadySet:
    """Stands in for the event that GillesPy2's own timeout sets, a few steps into a run."""

    def __init__(self):
        self.asked = 0

    def is_set(self):
        self.asked += 1
        return self.asked > 5

    def set(self):
        pass


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 5], [0.5, 4]], "cut short: it has 2 of 3"),
        ([[0, 5], [0.5, 4], [0, 0]], "cut short or padded"),
        ([[0, 5], [0.5, -1], [1, 0]], "A is -1 at time 0.5"),
        ([[0, 5], [0.5, 1], [1, math.nan]], "A is nan at time 1"),
    ],
)
def test_a_shortened_padded_or_impossible_run_is_an_error(document, rows, message):
    network = sbml.problem(document({"A": 5}, ("A ->", "A")), end=1, points=3).data

    with pytest.raises(SimulatorError, match=message):
        Labeller(network)(rows)


def test_approximate_methods_join_only_on_request(mixture, program):
    program("g++")

    assert [variant.name for variant in sbml.variants(mixture)] == EXACT
    assert [variant.name for variant in sbml.variants(mixture, use=["copasi"])] == EXACT[2:4]
    added = [variant.name for variant in sbml.variants(mixture, approximate=True)][len(EXACT) :]
    assert added == ["copasi_tau_leaping", "gillespy2_tau_leaping"]


def test_tau_leaping_comes_near_the_mean(document):
    problem = sbml.problem(document({"A": 100_000}, ("A ->", "A")), end=1, points=3)
    (variant,) = sbml.variants(problem, use="copasi_tau_leaping")

    assert variant.run(variant.setup(problem.data), 1)["A"][-1] == pytest.approx(100_000 / math.e, rel=0.02)


def test_those_that_cannot_evaluate_a_rate_are_left_out_and_the_others_agree(document):
    law = "piecewise(min(40, 20 * ln(E + 100)), A < 5 && 1 < 2, 0)"
    problem = sbml.problem(document({"A": 0, "E": 1}, ("-> A", law)), end=10)

    with pytest.warns(AdaptiveRuntimeWarning, match="rebop_sparse, rebop_dense.*cannot evaluate and, ln"):
        variants = sbml.variants(problem)

    assert [variant.name for variant in variants] == ["roadrunner_direct", "copasi_direct"]
    assert [variant.run(variant.setup(problem.data), 1)["A"][-1] for variant in variants] == [5, 5]
    with pytest.raises(InputError, match="cannot evaluate"):
        sbml.variants(problem, use=["rebop", "copasi"])


def test_what_is_not_installed_is_left_out_with_the_remedy(mixture, monkeypatch):
    def version(name, installed=importlib.metadata.version):
        return installed("absent-" + name if name == "libroadrunner" else name)

    monkeypatch.setattr(importlib.metadata, "version", version)
    monkeypatch.setenv("PATH", "")
    with pytest.warns(AdaptiveRuntimeWarning) as caught:
        names = [variant.name for variant in sbml.variants([mixture])]

    assert set(EXACT) - set(names) == {"roadrunner_direct", "gillespy2_c"}
    assert 'roadrunner_direct: not installed; pip install ".[roadrunner]"' in str(caught[0].message)
    assert "gillespy2_c: it compiles with g++" in str(caught[0].message)


def test_mistaken_arguments_get_a_remedy(mixture):
    with pytest.raises(InputError, match="Did you mean 'copasi'"):
        sbml.variants(mixture, use=["copassi"])
    with pytest.raises(InputError, match=r"sbml\.problem\(path"):
        sbml.variants("sir.xml")


def test_the_simulators_leave_the_host_alone(python, document, tmp_path):
    (tmp_path / "decay.xml").write_text(document({"A": 5}, ("A ->", "A")))
    host = python("""
import logging, numpy
from adaptive_runtime.adapters import sbml

before = numpy.get_printoptions()
problem = sbml.problem("decay.xml", end=1)
for variant in sbml.variants(problem, use=["gillespy2_numpy", "copasi", "roadrunner"]):
    variant.run(variant.setup(problem.data), 1)
assert (logging.root.handlers, logging.root.level) == ([], logging.WARNING)
assert numpy.get_printoptions() == before
""")

    assert (*host.communicate(), host.returncode) == ("", "", 0)
