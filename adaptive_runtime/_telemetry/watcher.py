"""The seam through which metrics follow an engine."""

from collections.abc import Mapping

from adaptive_runtime._types.run import Run


class Watcher:
    """Is told what happens, under the engine's lock. Override the events of interest."""

    def decided(self, seconds: float) -> None:
        """The core took this long to choose."""

    def ended(self, run: Run) -> None:
        """A run has ended, and the core has learnt from it."""

    def quarantined(self, problem: str, variant: str) -> None:
        """A variant has just been quarantined."""

    def write_failed(self) -> None:
        """The history refused a write."""

    def occupied(self, busy: int, workers: int) -> None:
        """This many of the supervisor's workers now have a run."""

    def allocated(self, race: str, shares: Mapping[str, float]) -> None:
        """The variants in a race now have these parts of a core. With none, the race is over."""

    def closed(self) -> None:
        """Nothing more will happen."""
