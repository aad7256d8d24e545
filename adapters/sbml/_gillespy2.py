"""GillesPy2's solvers: one in NumPy, and those that it compiles to a program for each network."""

import contextlib
import copy
import logging
import os
import random
import shutil
import socket
import sysconfig
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import ArrayLike

from adaptive_runtime._types.extras import require
from adaptive_runtime.adapters.sbml._formula import infix
from adaptive_runtime.adapters.sbml._network import Network, Simulate, SimulatorError

COMPILED = {"c": "SSACSolver", "tau_leaping": "TauLeapingCSolver"}


def build(network: Network, method: str) -> Simulate:
    gillespy2 = _import()
    model = _model(
        gillespy2, network, gillespy2.Reaction if method in COMPILED else _halting(gillespy2.Reaction)
    )
    if method in COMPILED:
        solver = _compile(getattr(gillespy2, COMPILED[method]), model)
    else:
        solver = gillespy2.NumPySSASolver(model=model)

    def simulate(seed: int) -> ArrayLike:
        # The NumPy solver reseeds the global generator, and never recovers from an exception.
        state, fresh = random.getstate(), solver if method in COMPILED else copy.copy(solver)
        try:
            trajectory = fresh.run(seed=seed)[0]
        finally:
            random.setstate(state)
        if fresh.rc != 0:
            raise SimulatorError("GillesPy2 was stopped before the end, and padded the run with zeros.")
        return np.array([trajectory[name] for name in ("time", *model.listOfSpecies)]).T

    return simulate


def _import() -> Any:
    """Import it without the handler that it gives the root logger, or its change to NumPy's printing."""
    handlers = list(logging.root.handlers)
    with np.printoptions():
        gillespy2 = require("gillespy2", "gillespy2")
    logging.root.handlers[:] = handlers
    return gillespy2


def _halting(reaction_type: Any) -> Any:
    """The NumPy solver loops for ever on a rate of NaN. On minus infinity it halts, as others do on NaN."""

    def propensity(self: Any, *mappings: Any) -> str:
        law: str = reaction_type.sanitized_propensity_function(self, *mappings)
        return f"max(-1e999, {law})" if "/" in law or "pow" in law or "**" in law else law

    return type("Reaction", (reaction_type,), {"sanitized_propensity_function": propensity})


def _model(gillespy2: Any, network: Network, reaction_type: Any) -> Any:
    model = gillespy2.Model(name="network")
    for index, count in enumerate(network.initial):
        model.add_species(gillespy2.Species(name=f"x{index}", initial_value=count, mode="discrete"))
    for index, reaction in enumerate(network.reactions):
        reactants, products = (
            {f"x{species}": number for species, number in side.items()}
            for side in (reaction.reactants, reaction.products)
        )
        # In the compiled solver counts are unsigned integers, on which A / B truncates and A - B wraps.
        law = infix(reaction.propensity, "(1.0 * x{})" if reaction.rate is None else "x{}")
        model.add_reaction(reaction_type(f"r{index}", reactants, products, propensity_function=law))
    model.timespan(gillespy2.TimeSpan(np.linspace(0, network.end, network.points)))
    return model


def _compile(solver_type: Any, model: Any) -> Any:
    folder = _build_folder()
    with _scripts_on_path():
        solver = solver_type(model=model, output_directory=str(folder / "build"), delete_directory=False)
    weakref.finalize(solver, _remove, folder, os.getpid())
    return solver


def _build_folder() -> Path:
    """A new folder. A killed worker cannot remove its own, so those of dead processes go now."""
    prefix = f"adaptive-runtime-gillespy2-{socket.gethostname()}-"
    for folder in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        owner = folder.name.removeprefix(prefix).partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(folder, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-"))


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _scripts_on_path() -> Iterator[None]:
    """GillesPy2 looks for SCons on PATH, where it is only if the environment was activated."""
    before = os.environ.get("PATH", os.defpath)
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), before])
    try:
        yield
    finally:
        os.environ["PATH"] = before
