"""What the core asks of a selector."""

from collections.abc import Mapping
from typing import Protocol

from adaptive_runtime._types.problem import Features


class Predictor(Protocol):
    """Predicts each variant's cost from a problem's features."""

    def costs(self, features: Features) -> Mapping[str, float]: ...
