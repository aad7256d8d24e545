import numpy as np
import pytest
from scipy import stats

from adaptive_runtime._supervisor.replication.agreement import Agreement, _differ


def audited(draw_leader, draw_other, replications=500):
    agreement = Agreement(replications)
    for index in range(replications):
        name, draw = ("other", draw_other) if agreement.is_audit(index) else ("leader", draw_leader)
        agreement.add(index, name, float(draw()))
    return agreement.test()


@pytest.mark.parametrize("kind", ["normal", "rare"])
def test_variants_that_agree_seldom_raise_an_alarm(kind):
    random = np.random.default_rng(1)
    draw = random.normal if kind == "normal" else lambda: random.random() < 0.02

    assert sum(audited(draw, draw, 200) is not None for _ in range(400)) <= 4


def test_a_shift_of_two_deviations_is_found_and_described():
    random = np.random.default_rng(1)
    found = audited(lambda: random.normal(2), random.normal)

    assert (found.variant, found.others, found.others_results) == ("leader", ("other",), 14)
    assert found.mean == pytest.approx(2, abs=0.2)


def test_rounding_is_no_disagreement():
    assert audited(lambda: 0.1 + 0.2, lambda: 0.3) is None


def test_the_level_is_that_of_the_exact_rank_sum_test():
    ours, theirs = np.arange(12.0) + 5.5, np.arange(10.0)
    exact = stats.mannwhitneyu(ours, theirs, method="exact").pvalue

    assert (_differ(ours, theirs, exact * 4), _differ(ours, theirs, exact / 2)) == (True, False)
