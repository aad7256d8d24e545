"""`select_best`: which candidate has the best mean output?"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, carry, unknown
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.ranking import Budget, Summary
from adaptive_runtime.policies.ranking._strategies import DEFAULT_STRATEGY, STRATEGIES
from adaptive_runtime.studies._conducting.checked import as_direction
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._selecting.budgeted import Budgeted
from adaptive_runtime.studies._selecting.candidates import Candidates
from adaptive_runtime.studies._selecting.guaranteed import METHODS, Guaranteed
from adaptive_runtime.studies._selecting.sampler import as_sampler
from adaptive_runtime.studies._selecting.sampling import FORMAT, Conditions
from adaptive_runtime.studies._selecting.selection import CandidateMean, Selection

_ON_ERROR = ("raise", "drop")


def select_best(
    sample: Callable[[Any, int], Any] | Variant | str,
    candidates: Iterable[Any],
    *,
    delta: float | None = None,
    alpha: float = 0.05,
    n0: int = 20,
    batch: int = 1,
    samples: int | None = None,
    seconds: float | None = None,
    group: int = 1,
    method: str = "auto",
    maximize: bool = True,
    common_seeds: bool = False,
    on_error: Literal["raise", "drop"] = "raise",
    timeout: float | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = 0,
    cluster: Any = None,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    progress: bool | None = None,
) -> Selection:
    """Select the candidate with the best mean: with a guarantee given `delta`, or else within a budget.

    Args:
        sample: `(candidate, seed) -> number`, or a command with `{candidate}` and `{seed}` that prints one.
        candidates: A list, a mapping of names to candidates, or within a budget an iterator without end.
        delta: The smallest difference of means that matters, in the output's unit.
        alpha: The largest acceptable probability of a wrong choice. Intervals have the level 1 - `alpha`.
        n0: Samples, or batches, of each candidate in the guarantee's first stage.
        batch: The guarantee compares means of so many samples, which are nearer to normal.
        samples: A budget of samples.
        seconds: A budget of wall time. Samples that have begun may finish.
        group: Within a budget, so many workers sample a candidate together in the second stage.
        method: With `delta`: tssd (the default), kim-nelson or hong-nelson. With a budget: expected-loss
            (the default), round-robin, two-stage, greedy, minimum-risk or ocba.
        common_seeds: Every candidate's n-th sample has the same seed.
        on_error: Stop at a sample that fails or is no finite number, or drop its candidate.
        timeout: Seconds after which a sample has failed.
        workers: 0 samples in this process, and None starts a worker for each core.
        experiment: Stores the samples in the history under this name. Calling again resumes it.

    Raises:
        InputError: An argument is bad, or a sample failed. Once there are samples, its `partial` is the
            selection so far, and so is a `KeyboardInterrupt`'s.
    """
    if on_error not in _ON_ERROR:
        raise unknown("on_error", on_error, _ON_ERROR)
    budget = None if samples is None and seconds is None else Budget(samples, seconds)
    method = _method(method, delta, budget, batch, group)
    confidence = 1 - checks.fraction("alpha", alpha)
    sampler, version = as_sampler(sample, is_local=cluster is None)
    setting = Conditions(
        sampler,
        Candidates(candidates, on_demand=budget is not None),
        maximize=as_direction(maximize),
        common_seeds=bool(common_seeds),
        drops=on_error == "drop",
        timeout=None if timeout is None else checks.positive("timeout", timeout),
        stored=experiment is not None,
    )
    sampling: Budgeted | Guaranteed
    if budget is not None:
        sampling = Budgeted(setting, method, budget, group)
    else:
        sampling = Guaranteed(setting, method, checks.positive("delta", delta), alpha, n0, batch)
    listed = [(p.name, p.data) for p in setting.candidates.problems] if setting.candidates.listed else ()
    with Study(
        "select_best",
        workers=workers,
        cluster=cluster,
        memory_limit=memory_limit,
        seed=seed,
        history=history,
        experiment=experiment,
        progress=progress,
        depends_on={
            "format": FORMAT,
            "list of candidates": listed,
            "command or version": version,
            "common_seeds": setting.common_seeds,
        },
    ) as study:
        sampling.seed = study.seed
        try:
            study.conduct(sampling)
            best = sampling.conclude()
        except (KeyboardInterrupt, InputError) as stop:
            if (favourite := sampling.procedure.best()) is not None:
                stop.add_note(sampling.favourite()[0])
                so_far = _selection(sampling, favourite, method, confidence, batch, study.now)
                carry(stop, replace(so_far, guarantee="There is no guarantee: it was stopped early."))
            raise
        return _selection(sampling, best, method, confidence, batch, study.now)


def _method(method: str, delta: float | None, budget: Budget | None, batch: int, group: int) -> str:
    if method not in (known := ("auto", *METHODS, *STRATEGIES)):
        raise unknown("method", method, known)
    if (delta is None) == (budget is None):
        raise InputError(
            "Give either delta, the smallest difference of means that matters, to select with a guarantee, "
            f"or a budget of samples or seconds{'' if delta is None else ', but not both'}."
        )
    if budget is None and (method in STRATEGIES or group != 1):
        what = f"The method {method}" if method in STRATEGIES else "group"
        raise InputError(
            f"{what} is for a budget. Give samples or seconds in place of delta, or leave it out."
        )
    if budget is not None and (method in METHODS or batch != 1):
        what = f"The method {method}" if method in METHODS else "batch"
        raise InputError(f"{what} is for a guarantee. Give delta in place of the budget, or leave it out.")
    default = "tssd" if budget is None else DEFAULT_STRATEGY
    return default if method == "auto" else method


def _selection(
    sampling: Budgeted | Guaranteed, best: int, method: str, confidence: float, batch: int, seconds: float
) -> Selection:
    summaries = sampling.procedure.summaries()
    candidates, sign = sampling.setting.candidates, 1 if sampling.setting.maximize else -1

    def place(index: int) -> tuple[bool, int, float]:
        # Among many that got a sample or two, the highest means are luck.
        return index != best, 0 if candidates.listed else -summaries[index].samples, -summaries[index].mean

    def estimate(index: int, summary: Summary) -> CandidateMean:
        problem, mean, margin = (
            candidates.problems[index],
            sign * summary.mean + 0.0,
            summary.margin(confidence),
        )
        low, high = (None, None) if margin is None else (mean - margin, mean + margin)
        return CandidateMean(problem.name, problem.data, batch * summary.samples, mean, low, high)

    estimates = tuple(estimate(index, summaries[index]) for index in sorted(summaries, key=place))
    used = sum(e.samples for e in estimates)
    return Selection(
        best=candidates.as_given(best),
        candidates=estimates,
        samples=used,
        unused_samples=sampling.taken - used,
        switches=sampling.procedure.switches,
        guarantee=sampling.promise(),
        method=method,
        confidence=confidence,
        upper_bound=sampling.upper_bound() if isinstance(sampling, Budgeted) else None,
        failures={candidates.problems[index].name: cause for index, cause in sampling.failures.items()},
        warnings=tuple(sampling.warnings),
        seconds=seconds,
        seed=sampling.seed,
    )
