"""Results that have plots."""

import importlib.util
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._report.page import Block, markup, write_page
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._types.display import Displayed
from adaptive_runtime._types.errors import unknown


class Illustrated(Displayed):
    """A result that prints as text, shows its plots in a notebook, and saves itself as a page."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _plots(self) -> Mapping[str, Plot]:
        """The plots that there is data for, by name, the main one first."""

    def _page(self) -> Sequence[Block]:
        return [*self._blocks(), *self._plots().values()]

    def plot(self, name: str | None = None) -> Plot:
        """The named plot, or the main one."""
        plots = self._plots()
        if (name := name or next(iter(plots), "")) not in plots:
            raise unknown("plot", name, plots)
        return plots[name]

    def save(self, path: PathLike) -> Path:
        """Write one HTML file that works offline."""
        return write_page(path, self._title(), self._page())

    def _repr_html_(self) -> str:
        return markup(self._page()) if importlib.util.find_spec("matplotlib") else super()._repr_html_()
