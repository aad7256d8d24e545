"""PySAT's solvers as variants, for races."""

import bz2
import functools
import gzip
import importlib.metadata
import lzma
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.extras import require
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import Variant

__all__ = ["problem", "variants"]

_Clauses = list[list[int]]

# One from each family, since a race gains from solvers that differ.
_SOLVERS = ("cadical195", "glucose42", "maplechrono", "lingeling", "minisat22")
# Solvers allocate for every variable up to the highest, and abort the process when they cannot.
_MAX_VARIABLE = 2**27
_DECOMPRESS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}


def variants(solvers: Sequence[str] = _SOLVERS) -> list[Variant]:
    """A variant for each solver. Its result is a checked model, as a list of literals, or False for none.

    A problem is the path of a DIMACS file, a `pysat.formula.CNF`, a list of clauses, or what `problem`
    makes of one. The solvers are deterministic, so the seed plays no part.
    """
    aliases = vars(require("pysat.solvers", "pysat").SolverNames)
    known = {name: own for name, own in aliases.items() if not name.startswith("_")}
    names = [solvers] if isinstance(solvers, str) else list(solvers)
    for name in names:
        if not any(name in own for own in known.values()):
            raise unknown("SAT solver", name, (own[-1] for own in known.values()))
    version = importlib.metadata.version("python-sat")
    return [Variant(name, functools.partial(_solve, name), setup=_prepare, version=version) for name in names]


def problem(formula: Any, *, name: str | None = None) -> Problem:
    """The formula with the features from which a race learns which solver suits it.

    Args:
        formula: The path of a DIMACS file, which may be compressed, a `CNF`, or a list of clauses.
        name: By default the path.
    """
    clauses = _clauses(formula)
    variables = len({abs(literal) for clause in clauses for literal in clause})
    total = max(len(clauses), 1)
    features = {
        "variables": variables,
        "clauses": len(clauses),
        "clauses_per_variable": len(clauses) / max(variables, 1),
        "mean_length": sum(map(len, clauses)) / total,
        "binary": sum(len(clause) == 2 for clause in clauses) / total,
        "horn": sum(sum(literal > 0 for literal in clause) <= 1 for clause in clauses) / total,
    }
    if name is None:
        is_path = isinstance(formula, str | os.PathLike)
        name = os.fspath(formula) if is_path else f"cnf-{variables}x{len(clauses)}"
    return Problem(name, clauses, features)


def _prepare(formula: Any) -> _Clauses:
    require("pysat.solvers", "pysat")
    return _clauses(formula)


def _solve(name: str, clauses: _Clauses, seed: int) -> list[int] | bool:
    if not all(clauses):  # some solvers crash on an empty clause, and some on no clauses
        return False
    if not clauses:
        return []
    # A solver keeps what it has learnt, so each run gets a new one.
    with require("pysat.solvers", "pysat").Solver(name=name, bootstrap_with=clauses) as solver:
        if (satisfiable := solver.solve()) is False:
            return False
        model: list[int] = solver.get_model() if satisfiable else []
    if any(map(set(model).isdisjoint, clauses)):
        raise RuntimeError(f"{name} gave no answer, or an assignment that leaves a clause false.")
    return model


def _clauses(formula: Any) -> _Clauses:
    if isinstance(formula, str | os.PathLike):
        return list(_read_dimacs(Path(formula)))
    if getattr(formula, "atmosts", None) or hasattr(formula, "soft"):
        raise InputError("The formula has cardinality constraints or weights. Encode it as plain clauses.")
    if not isinstance(clauses := getattr(formula, "clauses", formula), Iterable):
        raise InputError(f"The problem is {formula!r:.80}. Give a DIMACS file, a CNF or a list of clauses.")
    return [_clause(clause) for clause in clauses]


def _clause(clause: Any) -> list[int]:
    literals: list[Any] = list(clause) if isinstance(clause, Iterable) else [None]
    if not all(
        isinstance(one, int | numbers.Integral) and 0 < abs(int(one)) <= _MAX_VARIABLE for one in literals
    ):
        raise InputError(
            f"A clause is {clause!r:.80}. Give a list of whole numbers, none 0 or beyond {_MAX_VARIABLE:,}."
        )
    return [int(literal) for literal in literals]


def _read_dimacs(path: Path) -> Iterator[list[int]]:
    """PySAT's own reader takes each line for a clause, and so misreads clauses that share or span lines."""
    clause: list[int] = []
    declared, found = None, 0
    for number, line in enumerate(_read_text(path).splitlines(), 1):
        if not (words := line.split()) or words[0].startswith("c"):
            continue
        if words[0] in ("%", "\x1a"):  # SATLIB's files end so
            break
        if words[:2] == ["p", "cnf"] and len(words) == 4 and words[3].isdecimal() and declared is None:
            declared = int(words[3])
            continue
        for literal in _literals(words, f"{path}, line {number}"):
            if literal:
                clause.append(literal)
            else:
                yield clause
                clause, found = [], found + 1
    if clause:
        yield clause
    if declared != (found := found + bool(clause)):
        claim = (
            "no line `p cnf VARIABLES CLAUSES`" if declared is None else f"a header that says {declared:,}"
        )
        raise InputError(
            f"{path} has {found:,} clauses and {claim}. Check that it is whole, or correct that."
        )


def _literals(words: list[str], place: str) -> list[int]:
    try:
        literals = list(map(int, words))
        if max(map(abs, literals)) <= _MAX_VARIABLE:
            return literals
    except ValueError:
        pass
    raise InputError(
        f"{place}: {' '.join(words)!r:.60} is not DIMACS CNF. "
        f"Give whole numbers, none beyond {_MAX_VARIABLE:,}."
    )


def _read_text(path: Path) -> str:
    try:
        raw = path.expanduser().read_bytes()
        raw = next((unpack(raw) for magic, unpack in _DECOMPRESS.items() if raw.startswith(magic)), raw)
    except (OSError, EOFError, ValueError, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({cause}). Give the path of a DIMACS file.") from error
    # Only comments can hold anything but ASCII.
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
