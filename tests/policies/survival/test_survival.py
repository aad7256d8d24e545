import math

import numpy as np
import pytest
from scipy import integrate, stats

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.survival import LogNormal, fit_log_normal, kaplan_meier, nearness


def censored_sample(seed, size=60):
    rng = np.random.default_rng(seed)
    times, caps = np.ceil(rng.lognormal(2, 1, (2, size)))
    return np.minimum(times, caps), times > caps


def test_a_run_stopped_when_another_finished_was_still_at_risk():
    curve = kaplan_meier([1, 2, 2, 2, 3, 4], [0, 0, 0, 1, 0, 1])

    assert curve.at([0.5, 1, 2, 3, 99]) == pytest.approx([1, 5 / 6, 1 / 2, 1 / 4, 1 / 4])
    assert curve.at_risk == pytest.approx([6, 5, 2])
    assert curve.restricted_mean() == pytest.approx(1 + 5 / 6 + 1 / 2 + 1 / 4)
    assert curve.restricted_mean(2.5) == pytest.approx(1 + 5 / 6 + 1 / 4)
    assert [curve.quantile(q) for q in (0.1, 0.5, 0.75, 0.8)] == [1, 2, 3, math.inf]
    assert curve.never == pytest.approx(1 / 4)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("seed", range(4))
def test_the_curve_and_its_interval_are_scipys(seed):
    times, censored = censored_sample(seed)
    expected = stats.ecdf(stats.CensoredData.right_censored(times, censored)).sf
    bounds = expected.confidence_interval(0.9, method="log-log")
    curve = kaplan_meier(times, censored)
    inside = curve.times[curve.survival > 0]

    assert curve.at(times) == pytest.approx(expected.evaluate(times))
    assert curve.interval(inside, 0.9)[0] == pytest.approx(bounds.low.evaluate(inside))
    assert curve.interval(inside, 0.9)[1] == pytest.approx(bounds.high.evaluate(inside))


def test_without_censoring_the_restricted_mean_is_the_sample_mean():
    times = np.array([1.0, 2, 2, 7, 11])
    curve = kaplan_meier(times)

    assert curve.restricted_mean() == pytest.approx(times.mean())
    assert curve.restricted_mean_error() == pytest.approx(times.std() / math.sqrt(5))


def test_time_already_spent_divides_the_curve():
    curve = kaplan_meier(*censored_sample(1))
    ahead = np.arange(20.0)

    assert curve.given(5).at(ahead) == pytest.approx(curve.at(5 + ahead) / curve.at(5))
    assert curve.given(1e6).never == 1


def test_weights_count_as_repeats_but_add_no_confidence():
    weighted = kaplan_meier([1, 2, 3, 9], [0, 1, 0, 0], weights=[2, 1, 3, 0])
    scaled = kaplan_meier([1, 2, 3], [0, 1, 0], weights=[200, 100, 300])

    assert weighted.at([1, 3]) == pytest.approx([2 / 3, 0])
    assert weighted.at_risk[0] == pytest.approx(36 / 14)
    assert scaled.interval(1) == pytest.approx(weighted.interval(1))


@pytest.mark.parametrize("times", [[], [3, 5]])
def test_a_variant_that_never_finished_has_a_level_curve(times):
    curve = kaplan_meier(times, [True] * len(times))

    assert (curve.never, curve.quantile(0.1), curve.restricted_mean(4)) == (1, math.inf, 4)
    assert fit_log_normal(times, [True] * len(times)) is None


@pytest.mark.parametrize("estimate", [kaplan_meier, fit_log_normal])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, "soon"])
def test_an_impossible_time_is_refused(estimate, bad):
    with pytest.raises(InputError, match="times holds"):
        estimate([1, bad])


@pytest.mark.parametrize("unit", [1e-6, 1, 86_400])
def test_the_log_normal_fit_is_scipys_in_any_unit(unit):
    times, censored = censored_sample(2, size=12)
    mu, sigma = stats.norm.fit(stats.CensoredData.right_censored(np.log(times), censored))
    fit = fit_log_normal(times * unit, censored)

    assert (fit.mu - math.log(unit), fit.sigma) == pytest.approx((mu, sigma), abs=1e-3)


def test_imaginary_runs_steady_the_spread_of_a_single_time():
    fit = fit_log_normal([5.0], prior_sigma=2, prior_runs=3)

    assert (fit.mu, fit.sigma, fit.mu_error) == pytest.approx((math.log(5), math.sqrt(3), math.sqrt(3)))
    assert fit_log_normal([5.0, 5.0]).mean == pytest.approx(5)


def test_log_normal_summaries_match_integrals_of_scipys_curve():
    ours, theirs = LogNormal(1.0, 0.7), stats.lognorm(0.7, scale=math.e)

    assert ours.at([0, 1, 30]) == pytest.approx(theirs.sf([0, 1, 30]))
    assert (ours.mean, ours.quantile(0.9)) == pytest.approx((theirs.mean(), theirs.ppf(0.9)))
    assert ours.restricted_mean(4) == pytest.approx(integrate.quad(theirs.sf, 0, 4)[0])
    assert ours.mean_beyond(4) == pytest.approx(4 + integrate.quad(theirs.sf, 4, np.inf)[0] / theirs.sf(4))


def test_nearness_goes_by_rank_whatever_the_unit():
    past = np.array([[1.0], [10.0], [1e9], [math.nan]])

    # The ranks are 1/8, 5/8 and 7/8 against 3/8, and the second nearest is a quarter away.
    assert nearness(past, [2.0]) == pytest.approx(np.exp(-np.array([1, 1, 4, 16 / 9])))
    assert nearness(past**2, [4.0]) == pytest.approx(nearness(past, [2.0]))
    assert nearness(past, [math.nan]).tolist() == [1, 1, 1, 1]
