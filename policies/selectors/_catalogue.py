"""The ways to fit a selector, by name."""

from collections.abc import Mapping

from adaptive_runtime._types.errors import unknown
from adaptive_runtime.policies.selectors._auto import fit_auto
from adaptive_runtime.policies.selectors._baselines import Random, WinnerTakesAll
from adaptive_runtime.policies.selectors._bayes import NaiveBayes
from adaptive_runtime.policies.selectors._decision_tree import DecisionTree, ModelTree
from adaptive_runtime.policies.selectors._forest import Forest
from adaptive_runtime.policies.selectors._model import Fit, Model
from adaptive_runtime.policies.selectors._neighbours import NearestNeighbours
from adaptive_runtime.policies.selectors._network import NeuralNetwork
from adaptive_runtime.policies.selectors._regression import Regression

MODELS: Mapping[str, type[Model]] = {
    "forest": Forest,
    "regression": Regression,
    "decision-tree": DecisionTree,
    "model-tree": ModelTree,
    "naive-bayes": NaiveBayes,
    "neural-network": NeuralNetwork,
    "nearest-neighbours": NearestNeighbours,
    "winner-takes-all": WinnerTakesAll,
    "random": Random,
}
METHODS: Mapping[str, Fit] = {"auto": fit_auto} | {name: kind.fit for name, kind in MODELS.items()}
BASELINES = ("winner-takes-all", "random")


def as_method(method: object) -> str:
    name = str(method).strip().lower().replace("_", "-").replace(" ", "-").replace("neighbors", "neighbours")
    if name not in METHODS:
        raise unknown("method", method, METHODS)
    return name


def name_of(model: Model) -> str:
    return next(name for name, kind in MODELS.items() if type(model) is kind)
