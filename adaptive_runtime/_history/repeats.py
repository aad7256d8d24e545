"""Recognising a run under another id, as importing gives it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from adaptive_runtime._types.run import Run


def content(run: Run) -> object:
    """What is left of a run after a spreadsheet has rounded its numbers and rewritten its date."""
    names = run.problem.strip(), run.variant.strip(), run.version
    return (*names, run.seed, f"{run.seconds:.9g}", run.status, run.probe)


def dated_content(run: Run) -> object:
    return content(run), run.date and round(run.date, 3)


def identity(run: Run) -> object:
    return dated_content(run), run.machine


def by_writer(runs: Sequence[Run]) -> list[list[Run]]:
    """The runs in groups that were written together, by one import or one runtime."""
    groups: defaultdict[str, list[Run]] = defaultdict(list)
    for run in runs:
        groups[run.id.partition("-")[0]].append(run)
    return list(groups.values())


def count_repeats(new: Sequence[Run], known: Sequence[Run], key: Callable[[Run], object]) -> int:
    """How many of the new runs equal known ones, one for one, or 0 if chance would explain it."""
    shared = Counter(map(key, new)) & Counter(map(key, known))
    if shared and (
        any(_is_distinctive(run) and key(run) in shared for run in new)
        or any(_recurs_whole(group, shared, key) for group in (*by_writer(new), *by_writer(known)))
    ):
        return shared.total()
    return 0


def _is_distinctive(run: Run) -> bool:
    """One clue is too few: seeds are reused, a date may be just a day, and a time may be rounded."""
    return (run.seed is not None) + (run.date is not None) + (run.status == "ok") >= 2


def _recurs_whole(group: Sequence[Run], shared: Counter[object], key: Callable[[Run], object]) -> bool:
    finished = {key(run) for run in group if run.status == "ok"}
    return len(finished) > 1 and all(shared[one] >= n for one, n in Counter(map(key, group)).items())
