"""What all the runtimes in one sidecar have in common."""

from dataclasses import dataclass
from pathlib import Path

from adaptive_runtime._types.selector import Predictor


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`policy`, `seed` and `horizon` apply to a runtime whose clients give none."""

    history: Path | None = None
    sync: bool = False
    policy: str = "auto"
    seed: int | None = None
    horizon: int | None = None
    selector: Predictor | None = None
    expire_after: float = 86_400.0
