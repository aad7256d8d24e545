"""Which simulators there are, and which of them can take a network."""

import importlib.metadata
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown, warn
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.seeds import MAX_SEED
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.sbml import _copasi, _gillespy2, _rebop, _roadrunner
from adaptive_runtime.adapters.sbml._formula import OPERATIONS, SIGNS
from adaptive_runtime.adapters.sbml._network import Labeller, Network, Simulate

_DISTRIBUTIONS = {
    "rebop": "rebop",
    "roadrunner": "libroadrunner",
    "copasi": "python-copasi",
    "gillespy2": "gillespy2",
}
# Rough figures, which serve until a set-up has been timed. GillesPy2 seldom wins, so its are set high.
_IMPORT_SECONDS = {"rebop": 0.5, "roadrunner": 0.1, "copasi": 0.2, "gillespy2": 1.5}
_COMPILE_SECONDS = 7.0


@dataclass(frozen=True)
class Simulator:
    """One method of one library, which is named as its extra is."""

    library: str
    method: str
    build: Callable[[Network, str], Simulate]
    operations: Set[str] = frozenset(OPERATIONS)
    exact: bool = True
    compiled: bool = False

    @property
    def name(self) -> str:
        return f"{self.library}_{self.method}"

    def version(self) -> str | None:
        try:
            return importlib.metadata.version(_DISTRIBUTIONS[self.library])
        except importlib.metadata.PackageNotFoundError:
            return None

    def objection(self, network: Network) -> str | None:
        if lacking := network.operations() - set(self.operations):
            return f"it cannot evaluate {', '.join(sorted(lacking))} in a rate"
        if self.compiled and max(network.initial) >= 2**31:
            return "its counts have 32 bits"
        return None

    def obstacle(self, networks: Iterable[Network]) -> str | None:
        if self.version() is None:
            return f'not installed; pip install ".[{self.library}]"'
        if self.compiled and shutil.which("g++") is None:
            return "it compiles with g++, which is not on PATH"
        return next(filter(None, map(self.objection, networks)), None)

    def setup(self, network: object) -> tuple[Simulate, Labeller]:
        network = _as_network(network)
        if objection := self.objection(network):
            raise InputError(f"{self.name} cannot take this network: {objection}. Leave it out with use=.")
        return self.build(network, self.method), Labeller(network)


_ARITHMETIC = frozenset(SIGNS)
# COPASI makes an event of each jump in a rate, and only its direct method takes events.
_CONTINUOUS = _ARITHMETIC | {"ln", "abs", "tanh"}

SIMULATORS = (
    Simulator("rebop", "sparse", _rebop.build, _ARITHMETIC),
    Simulator("roadrunner", "direct", _roadrunner.build),
    Simulator("copasi", "gibson_bruck", _copasi.build, _CONTINUOUS),
    Simulator("copasi", "direct", _copasi.build),
    Simulator("rebop", "dense", _rebop.build, _ARITHMETIC),
    Simulator("gillespy2", "c", _gillespy2.build, _ARITHMETIC, compiled=True),
    Simulator("gillespy2", "numpy", _gillespy2.build, _ARITHMETIC),
    Simulator("copasi", "tau_leaping", _copasi.build, _CONTINUOUS, exact=False),
    Simulator("gillespy2", "tau_leaping", _gillespy2.build, _ARITHMETIC, exact=False, compiled=True),
)


def variants(
    problems: Problem | Iterable[Problem], *, approximate: bool = False, use: Sequence[str] | None = None
) -> list[Variant]:
    """The installed simulators that can take these networks. A warning says why any other is left out.

    Each returns a structured array with a row for each time point, and the fields `time` and one for each
    species.

    Args:
        problems: What `problem` returned, or several of them.
        approximate: Add tau-leaping, whose results follow a slightly different distribution.
        use: Take just these, by library (`copasi`) or by name (`copasi_direct`). One that cannot be had
            is then an error.
    """
    many = isinstance(problems, Iterable) and not isinstance(problems, str)
    listed: Any = problems.values() if isinstance(problems, Mapping) else problems
    networks = [_as_network(one) for one in (listed if many else [problems])]
    wanted = _wanted(use, approximate)
    obstacles = {one.name: obstacle for one in wanted if (obstacle := one.obstacle(networks))}
    if obstacles:
        causes = {cause: [n for n in obstacles if obstacles[n] == cause] for cause in obstacles.values()}
        reasons = "".join(f"\n  {', '.join(names)}: {cause}" for cause, names in causes.items())
        if use is not None or len(obstacles) == len(wanted):
            raise InputError(f"These simulators cannot be used:{reasons}")
        warn(f"These simulators are left out. Name the others with use= to silence this warning.{reasons}")
    # They get no options, since two methods of one library can differ a hundredfold.
    return [
        Variant(
            one.name,
            _run,
            setup=one.setup,
            setup_seconds=_IMPORT_SECONDS[one.library] + _COMPILE_SECONDS * one.compiled,
            version=one.version() or "",
        )
        for one in wanted
        if one.name not in obstacles
    ]


def _wanted(use: Sequence[str] | None, approximate: bool) -> list[Simulator]:
    allowed = [one for one in SIMULATORS if one.exact or approximate]
    if use is None:
        return allowed
    if not (names := [use] if isinstance(use, str) else list(use)):
        raise InputError("use is empty. Name at least one simulator, or leave it out.")
    known = [*_DISTRIBUTIONS, *(one.name for one in SIMULATORS)]
    for name in names:
        if name not in known:
            raise unknown("simulator", name, known)
    return [one for one in SIMULATORS if one.name in names or (one.library in names and one in allowed)]


def _as_network(problem: object) -> Network:
    if not isinstance(network := problem.data if isinstance(problem, Problem) else problem, Network):
        raise InputError(f"The problem is {problem!r:.80}. Give what sbml.problem(path, end=...) returns.")
    return network


def _run(prepared: tuple[Simulate, Labeller], seed: int) -> NDArray[np.void]:
    simulate, label = prepared
    # Zero, a larger seed or a NumPy integer each break one of the simulators, some of them silently.
    if (seed := checks.whole_number("seed", seed)) > MAX_SEED:
        raise InputError(f"seed is {seed}. Give a whole number of at most {MAX_SEED}.")
    return label(simulate(seed))
