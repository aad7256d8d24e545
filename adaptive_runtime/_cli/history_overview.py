"""What `history show` says."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adaptive_runtime._core.recorded import standings_after
from adaptive_runtime._history.experiment import Contents
from adaptive_runtime._history.folder import as_folder, experiment_folders
from adaptive_runtime._history.reading import read_runs
from adaptive_runtime._types.display import Displayed, Rows, count, some
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.machine import machine_name
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standing, Standings, rows_of

MAX_SHOWN = 20


@dataclass(frozen=True)
class ProblemOverview:
    """A problem's standings, with each variant's latest version, on this machine or else its busiest."""

    problem: str
    runs: int
    machine: str
    runs_elsewhere: dict[str, int]
    best: str | None
    confidence: float
    standings: tuple[Standing, ...]
    _table: Standings


@dataclass(frozen=True)
class ExperimentOverview:
    name: str
    kind: str
    seed: int | str | None
    results: int


@dataclass(frozen=True, repr=False)
class Overview(Displayed):
    runs: int
    statuses: dict[str, int]
    problems: list[ProblemOverview]
    experiments: list[ExperimentOverview]

    def _blocks(self) -> Sequence[str | Rows]:
        statuses = ", ".join(f"{number:,} {status}" for status, number in self.statuses.items())
        head = f"{count(self.runs, 'run')} of {count(len(self.problems), 'problem')}"
        blocks: list[str | Rows] = [f"{head}: {statuses}." if statuses else f"{head}."]
        for one in self.problems[:MAX_SHOWN]:
            blocks += [f"\n{one.problem}, on {one.machine}", rows_of(one._table)]
            if others := [f"{count(runs, 'run')} on {name}" for name, runs in one.runs_elsewhere.items()]:
                blocks.append(f"Not shown: {some(others)}. Use --machine.")
        if len(self.problems) > MAX_SHOWN:
            blocks.append(f"\n{len(self.problems) - MAX_SHOWN:,} more problems: use --problem, or --json.")
        if self.experiments:
            rows = [(e.name, e.kind, str(e.seed), f"{e.results:,}") for e in self.experiments]
            blocks += ["", Rows(("experiment", "kind", "seed", "results"), rows, labels=2)]
        return blocks


def overview(history: Path, only: str | None = None, machine: str | None = None) -> Overview:
    runs: defaultdict[str, list[Run]] = defaultdict(list)
    machines = set()
    for run in read_runs(history):
        machines.add(run.machine)
        if machine in (None, run.machine):
            runs[run.problem].append(run)
    if machine is not None and machine not in machines:
        raise unknown("machine", machine, sorted(machines))
    if only is not None and only not in runs:
        raise unknown("problem", only, runs)
    shown = runs if only is None else {only: runs[only]}
    statuses = Counter(str(run.status) for group in shown.values() for run in group)
    problems = [_problem(name, group) for name, group in shown.items()]
    experiments = [_experiment(folder) for folder in experiment_folders(as_folder(history))]
    return Overview(statuses.total(), dict(statuses), problems, [e for e in experiments if e.kind])


def _problem(name: str, runs: Sequence[Run]) -> ProblemOverview:
    machines = Counter(run.machine for run in runs)
    machine = machine_name() if machine_name() in machines else machines.most_common(1)[0][0]
    table = standings_after(runs, machine)
    others = {other: number for other, number in machines.most_common() if other != machine}
    return ProblemOverview(
        name, len(runs), machine, others, table.best, table.confidence, tuple(table), table
    )


def _experiment(folder: Path) -> ExperimentOverview:
    contents = Contents.read(folder)
    settings = dict(contents.settings)
    results = sum(map(len, contents.places.values()))
    return ExperimentOverview(
        settings.get("name", ""), settings.get("kind", ""), settings.get("seed"), results
    )
