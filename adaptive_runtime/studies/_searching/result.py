"""What a design search found."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.page import Block
from adaptive_runtime._report.plots.front import Stint, front_plot, timeline_plot
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._tables.writing import write_csv
from adaptive_runtime._types.display import Rows, count, duration
from adaptive_runtime._types.run import Status
from adaptive_runtime._types.variant import plain_option
from adaptive_runtime.policies.search import Evaluation, adrs, hypervolume

MAX_PRINTED = 20
MAX_ON_PAGE = 1_000
MAX_CAUSES = 3

EndedBy = Literal["evaluations", "seconds", "space", "interrupted"]
_ENDINGS: dict[EndedBy, str] = {
    "evaluations": "",
    "seconds": " The time ran out.",
    "space": " No other design is left.",
    "interrupted": " The search was interrupted.",
}


@dataclass(frozen=True, kw_only=True)
class SimulatedDesign(Evaluation):
    """An evaluation with its run: `simulate(design, seed)` makes it again.

    Attributes:
        began: Seconds since the search began, not counting the pauses between resumes.
        resumed: It was read from the experiment.
    """

    seed: int | None
    status: Status
    worker: str
    began: float
    resumed: bool
    _names: tuple[str, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, repr=False)
class SearchResult(Illustrated):
    """The front of a design search, and how it was found.

    Attributes:
        front: The feasible designs that no other dominates, from best to worst in the first objective.
        evaluations: Every simulated design, in the order in which they ended.
        utilisation: The share of the workers' time spent simulating, from the first start to the last end.
        ended_by: What ran out.
    """

    front: list[SimulatedDesign]
    evaluations: list[SimulatedDesign]
    parameters: tuple[str, ...]
    objectives: tuple[str, ...]
    maximized: tuple[bool, ...]
    utilisation: float
    seconds: float
    workers: int
    method: str
    seed: int
    ended_by: EndedBy
    warnings: tuple[str, ...] = ()

    def adrs(self, reference: Any, *, relative_to: Literal["value", "range"] = "value") -> float:
        """Average distance from a reference set: points, or another search's result or front.

        Objectives are matched by name, where the reference has names.
        """
        points = reference.front if isinstance(reference, SearchResult) else reference
        return adrs(self.front, points, maximize=self.maximized, relative_to=relative_to)

    def hypervolume(self, reference: Sequence[float]) -> float:
        """The volume that the front dominates, up to a point that is worse in every objective."""
        return hypervolume(self.front, reference, maximize=self.maximized)

    def to_csv(self, path: PathLike, *, everything: bool = False) -> None:
        """Write the front, or every evaluation with its run: a column for each parameter and objective."""
        run = ("seed", "status", "cause", "seconds", "began", "worker") if everything else ()
        header = _distinct([*self.parameters, *self.objectives, *run, *["on_front"] * everything])
        on_front = set(map(id, self.front))
        rows = (
            [
                *map(plain_option, item.design.values()),
                *(item.objectives or [None] * len(self.objectives)),
                *(getattr(item, name) for name in run),
                *[id(item) in on_front] * everything,
            ]
            for item in (self.evaluations if everything else self.front)
        )
        write_csv(path, header, rows)

    def _title(self) -> str:
        return "Design search"

    def _blocks(self) -> Sequence[str | Rows]:
        return [*self._summary(), *self._table(MAX_PRINTED)]

    def _page(self) -> Sequence[Block]:
        return [*self._summary(), *self._plots().values(), *self._table(MAX_ON_PAGE)]

    def _summary(self) -> list[str]:
        resumed = sum(item.resumed for item in self.evaluations)
        sentences = [
            f"The front has {count(len(self.front), 'design')}, out of {len(self.evaluations):,} simulated"
            f"{f' ({resumed:,} of them earlier)' if resumed else ''} in {duration(self.seconds)}. "
            f"Utilisation of {count(self.workers, 'worker')} was {self.utilisation:.1%}."
            f"{_ENDINGS[self.ended_by]}"
        ]
        if infeasible := [item for item in self.evaluations if not item.feasible]:
            sentences.append(f"Infeasible: {count(len(infeasible), 'design')}. {causes(infeasible)}")
        return [*sentences, *(f"Warning: {warning}" for warning in self.warnings)]

    def _table(self, most: int) -> list[str | Rows]:
        if not self.front:
            return []
        last, shown = len(self.front) - 1, min(most, len(self.front))
        items = [self.front[round(place * last / max(1, shown - 1))] for place in range(shown)]
        arrows = (name + " (max)" * up for name, up in zip(self.objectives, self.maximized, strict=True))
        rows = [
            [*(str(plain_option(v)) for v in item.design.values()), *(f"{v:.6g}" for v in item.objectives)]
            for item in items
        ]
        more = [f"These {shown:,} are spread along the front. Export it as CSV for all."] * (shown <= last)
        return [Rows([*self.parameters, *arrows], rows, labels=len(self.parameters)), *more]

    def _plots(self) -> Mapping[str, Plot]:
        on_front = set(map(id, self.front))
        kinds = [
            "on the front" if id(item) in on_front else "dominated" if item.feasible else "infeasible"
            for item in self.evaluations
        ]
        paired = list(zip(self.evaluations, kinds, strict=True))
        plots = {}
        if self.front:
            others = [item.objectives for item, kind in paired if kind == "dominated"]
            front = [item.objectives for item in self.front]
            plots["front"] = front_plot(self.objectives, self.maximized, front, others)
        if paired:
            plots["timeline"] = timeline_plot(
                [Stint(i.worker, i.began, i.seconds, kind) for i, kind in paired]
            )
        return plots


def causes(infeasible: Sequence[Evaluation]) -> str:
    """The commonest causes, in a sentence."""
    counted = Counter(" ".join(item.cause.split())[:300].rstrip(".") for item in infeasible)
    listed = "; ".join(f"{number:,} x {cause}" for cause, number in counted.most_common(MAX_CAUSES))
    return f"Causes: {listed}{'; and others' * (len(counted) > MAX_CAUSES)}."


def _distinct(names: Sequence[str]) -> list[str]:
    """A parameter may well be called "seconds", so a later column of the same name gets an underscore."""
    found: dict[str, None] = {}
    for name in names:
        while name in found:
            name += "_"
        found[name] = None
    return list(found)
