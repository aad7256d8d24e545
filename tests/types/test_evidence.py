import random

import pytest

import adaptive_runtime as ar
from adaptive_runtime._types import evidence as evidence_module
from adaptive_runtime._types.evidence import Evidence, Source
from adaptive_runtime._types.tally import RECENT_RUNS
from adaptive_runtime._types.totals import Costs, Watch


def evidence_of(costs, **fields):
    evidence = Evidence()
    for cost in costs:
        evidence.add(ar.Run("p", "a", 1, cost, **fields))
    return evidence


def tally_of(evidence):
    return evidence.get("p").tallies[Source("a", "", "")]


def test_merged_totals_equal_those_of_all_the_runs():
    first, second = Costs(), Costs()
    for costs, cost, censored in [
        (first, 1, False),
        (first, 2, False),
        (second, 6, False),
        (second, 7, True),
    ]:
        costs.add(cost, censored)

    assert first.merged(second) == Costs(3, 3, pytest.approx(14), 7, 1, 7, 7)


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_a_lasting_change_sets_the_earlier_runs_aside(factor):
    tally = tally_of(evidence_of([1.0] * 100 + [factor] * 20))

    assert (tally.since, tally.present.runs, tally.finished) == (100, 20, 120)
    assert (tally.earlier.mean, tally.present.mean, tally.shift) == pytest.approx((1, factor, factor))


def test_a_few_long_runs_in_a_row_are_no_change():
    assert evidence_of([1.0] * 100 + [50.0] * 4 + [1.0] * 50).get("p").changes == 0


def test_a_heavy_tail_seldom_raises_the_alarm():
    rng = random.Random(1)
    watches = [Watch() for _ in range(100)]

    assert sum(any(watch.alarmed_by(rng.lognormvariate(0, 1)) for _ in range(300)) for watch in watches) <= 5


def test_a_first_run_is_set_aside_only_when_it_is_far_out_of_line():
    assert tally_of(evidence_of([50.0, 1.0, 1.0])).present.mean == 1
    assert tally_of(evidence_of([4.0, 1.0, 1.0])).present.mean == 2


def test_packing_keeps_everything():
    evidence = evidence_of([9.0] + [1.0] * 50 + [3.0] * 9, features={"size": 2.0}, setup_seconds=0.5)
    unpacked = Evidence(packed=evidence.pack())

    assert unpacked.get("p") == evidence.get("p")
    assert unpacked.features("p") == {"size": 2.0}


def test_memory_is_bounded_in_runs_and_in_problems(monkeypatch):
    monkeypatch.setattr(evidence_module, "MAX_UNPACKED_PROBLEMS", 2)
    monkeypatch.setattr(evidence_module, "MAX_PROBLEMS", 3)
    evidence = evidence_of([1.0] * 1_000)
    assert len(tally_of(evidence).recent) == RECENT_RUNS

    for name in "qrs":
        evidence.add(ar.Run(name, "a", 1, 1.0))
    assert list(evidence.problems()) == ["s", "r", "q"]
