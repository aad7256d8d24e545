"""The searches that are compared, and a store of their runs, since some take minutes."""

import argparse
import dataclasses
import functools
import json
import math
import tempfile
from pathlib import Path

import virtual
from peers import Nsga2, Optuna
from spaces import SPACES

from adaptive_runtime.policies.search import Desperate, Guided, Moa


class AsynchronousMoa(Moa):
    """MOA that never waits: it shows what asynchrony is worth without a surrogate."""

    def _while_waiting(self, now):
        self._begin_generation()
        return self.propose(now)


def ours(kind, **options):
    return lambda table, workers, **budget: kind(table.space, workers=workers, **budget, **options)


def peer(kind, **options):
    return lambda table, workers, **budget: kind(table, **budget, **options)


METHODS = {
    "guided": ours(Guided),
    "asynchronous-moa": ours(AsynchronousMoa, population=32),
    "desperate-learnt": ours(Desperate, predictor="learnt"),
    "desperate": ours(Desperate),
    "moa": ours(Moa),
    "nsga2": peer(Nsga2),
    "optuna-multivariate": peer(Optuna, multivariate=True),
    "optuna": peer(Optuna),
}


def arguments(description, methods):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--spaces", nargs="+", choices=SPACES, default=list(SPACES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=methods)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument(
        "--keep", type=Path, help="keep each run in this folder, and use the runs found there"
    )
    return parser


class Runs:
    def __init__(self, keep, seeds):
        self._temporary = tempfile.TemporaryDirectory()
        self._folder, self._seeds = keep or Path(self._temporary.name), range(1, seeds + 1)
        self._folder.mkdir(parents=True, exist_ok=True)
        self.table = functools.lru_cache(1)(lambda space: SPACES[space](self._folder))

    def of(self, method, space, workers, evaluations, until_close=False, horizon=math.inf):
        """One course for each seed."""
        for seed in self._seeds:
            path = (
                self._folder / f"{method}_{space}_{workers}_{evaluations}_{until_close}_{horizon}_{seed}.json"
            )
            if not path.exists():
                table = self.table(space)
                search = METHODS[method](table, workers, evaluations=evaluations, seed=seed)
                course = virtual.run(search, table, workers, until_close=until_close, horizon=horizon)
                path.write_text(json.dumps(dataclasses.asdict(course)))
            yield virtual.Course(**json.loads(path.read_text()))
