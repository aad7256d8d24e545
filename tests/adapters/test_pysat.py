import gzip
import lzma

import pytest
from pysat.formula import CNF, WCNF

from adaptive_runtime import InputError
from adaptive_runtime.adapters import pysat

CLAUSES = [[1, 2], [-1, 3], [-3], [2, 3, -4], [4]]
DIMACS = "c café\np cnf 4 5\n1 2 0\n-1 3 0\n-3 0\n2 3 -4 0\n4 0\n"


def solve(variant, formula):
    return variant.run(variant.setup(formula), 1)


@pytest.mark.parametrize("variant", pysat.variants(), ids=lambda variant: variant.name)
def test_each_solver_finds_the_only_model_or_that_there_is_none(variant, example):
    assert solve(variant, CLAUSES) == solve(variant, CNF(from_clauses=CLAUSES)) == [-1, 2, -3, 4]
    assert solve(variant, example("sat_race.py")["pigeonhole"](4, 3).data) is False
    assert solve(variant, [[1], []]) is False
    assert solve(variant, []) == []


def test_a_wrong_model_is_an_error(monkeypatch):
    monkeypatch.setattr("pysat.solvers.Solver.get_model", lambda solver: [1, 2, 3, 4])

    with pytest.raises(RuntimeError, match="leaves a clause false"):
        solve(pysat.variants("minisat22")[0], CLAUSES)


@pytest.mark.parametrize(
    "saved",
    [
        DIMACS.encode("cp1252"),
        DIMACS.encode("utf-16"),
        DIMACS.replace("\n", "\r\n").encode("utf-8-sig"),
        gzip.compress(DIMACS.encode(), mtime=0),
        lzma.compress(DIMACS.encode()),
        (DIMACS + "%\n0\n").encode(),
        b"p cnf 4 5\n1 2 0 -1\n3 0\t-3 0\n\n 2 3 -4 0 4",
    ],
)
def test_dimacs_reads_the_same_however_it_was_saved(tmp_path, saved):
    (path := tmp_path / "formula.cnf").write_bytes(saved)

    problem = pysat.problem(path)

    assert (problem.name, problem.data) == (str(path), CLAUSES)
    assert (problem.features["clauses_per_variable"], problem.features["horn"]) == (1.25, 0.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIMACS[:-4], "has 4 clauses and a header that says 5"),
        ("", "no line `p cnf"),
        (DIMACS.replace("-3 0", "-3 x 0"), "line 5: '-3 x 0' is not DIMACS"),
        ("p cnf 1 1\n99999999999 0", "line 2"),
    ],
)
def test_a_spoilt_file_gets_its_cause(tmp_path, text, message):
    (path := tmp_path / "formula.cnf").write_text(text)

    with pytest.raises(InputError, match=message):
        pysat.problem(path)


def test_mistaken_arguments_get_a_remedy():
    with pytest.raises(InputError, match="Did you mean 'lingeling'"):
        pysat.variants(["lingling"])
    with pytest.raises(InputError, match=r"A clause is \[1, 0\]"):
        pysat.problem([[1, 0]])
    with pytest.raises(InputError, match="weights"):
        pysat.problem(WCNF())
