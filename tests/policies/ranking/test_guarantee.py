import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from adaptive_runtime import InputError
from adaptive_runtime.policies.ranking import Batched, HongNelson, KimNelson, Summary, Tssd, tssd_constant

every_method = pytest.mark.parametrize("method", [Tssd, KimNelson, HongNelson])


def normal(means, sigma, seed):
    """High samples are slow, so a procedure that used them as they arrived would be misled."""
    noise = np.random.default_rng(seed).standard_normal((len(means), 2000))
    return lambda pick: (means[pick.candidate] + sigma * noise.item(*pick), math.exp(2 * noise.item(*pick)))


def test_h_is_the_papers():
    assert tssd_constant(0.2, 20, 20) == pytest.approx(3.78, abs=0.005)


@pytest.mark.parametrize(("alpha", "n0", "k"), [(0.05, 2, 2), (0.1, 5, 10), (0.05, 200, 4), (0.45, 10, 2)])
def test_h_solves_equation_1_by_monte_carlo(alpha, n0, k):
    rng = np.random.default_rng(1)
    z, (q1, q2) = rng.standard_normal(400_000), rng.chisquare(n0 - 1, (2, 400_000))
    drift = tssd_constant(alpha, n0, k) ** 2 * q1 / (n0 - 1)

    wrong = expit(-np.sqrt(drift * (1 + q1 / q2)) * z - drift).mean()

    assert wrong == pytest.approx(alpha / (k - 1), rel=0.04)


def test_h_grows_with_every_demand():
    assert 0 == tssd_constant(0.6, 20, 2) < tssd_constant(0.01, 20, 9) < tssd_constant(1e-9, 20, 9)
    assert tssd_constant(0.01, 20, 9) < tssd_constant(0.01, 20, 100_000) < tssd_constant(0.01, 2, 100_000)


def test_tssd_follows_a_hand_calculation(drive):
    # Both variances are 2 and h^2 is 12.9, so N = ceil(2 h^2) = 26. The leader's mean stays 3. The rival's
    # sum falls 2 r behind it, and leaves the triangle h^2 - r / 2 at r = 6.
    assert tssd_constant(0.2, 2, 2) ** 2 == pytest.approx(12.9, abs=0.09)
    first = [[0, 2], [2, 4]]
    procedure = Tssd(2, delta=1, alpha=0.2, n0=2)

    picks, _ = drive(procedure, lambda p: ([*first[p[0]], np.mean(first[p[0]])][min(p[1], 2)], 1))

    assert [pick.candidate for pick in picks] == [0] * 2 + [1] * 26 + [0] * 4
    assert (procedure.best(), procedure.switches) == (1, 2)


@every_method
def test_the_choice_is_right_as_often_as_promised_in_the_worst_case(drive, method):
    def is_right(seed):
        procedure = method(5, delta=1, alpha=0.1, n0=5)
        drive(procedure, normal(np.arange(5) == seed % 5, 2, seed))
        return procedure.best() == seed % 5

    # The first stage alone is right 55% of the time, and a procedure that is never wrong wastes samples.
    assert 0.88 <= np.mean([is_right(seed) for seed in range(300)]) < 0.995


@every_method
@pytest.mark.parametrize("batch", [1, 3])
def test_workers_change_nothing_but_the_time(drive, method, batch):
    for seed in range(4):
        alone, together = (Batched(method(6, delta=0.7, n0=8), batch) for _ in range(2))

        _, slow = drive(alone, normal(np.arange(6) / 4, 1.5, seed))
        picks, quick = drive(together, normal(np.arange(6) / 4, 1.5, seed), workers=8)

        assert (together.best(), together.switches) == (alone.best(), alone.switches)
        assert together.summaries() == alone.summaries()
        assert len(set(picks)) == len(picks)
        assert quick < slow


def test_tssd_is_between_the_others_in_samples_and_as_good_as_any_in_switches(drive):
    def mean_cost(method):
        costs = []
        for seed in range(25):
            procedure = method(20, delta=1, alpha=0.2, n0=20)
            picks, _ = drive(procedure, normal([0] * 19 + [1], 3, seed))
            costs.append((len(picks), procedure.switches))
        return np.mean(costs, axis=0)

    tssd, kim_nelson, hong_nelson = map(mean_cost, (Tssd, KimNelson, HongNelson))

    assert tssd[0] == pytest.approx(1107, rel=0.1)  # from an independent implementation
    assert kim_nelson[0] < tssd[0] < hong_nelson[0] / 1.25
    assert max(tssd[1], hong_nelson[1]) < 40 < kim_nelson[1] / 10


@every_method
@pytest.mark.parametrize(("means", "best"), [([0.1], 0), ([0.1, 0.3, 0.3], 1), ([0.1, 0.1], 0)])
def test_constant_output_needs_no_second_stage(drive, method, means, best):
    procedure = method(len(means), delta=1e-30, n0=7)

    picks, _ = drive(procedure, lambda pick: (means[pick.candidate], 1))

    assert (procedure.best(), len(picks)) == (best, 7 * len(means))


@every_method
def test_dropping_the_leader_brings_back_those_that_it_had_eliminated(drive, method):
    sample = normal([0, 3, 9, 9], 2, seed=1)
    procedure = method(4, delta=0.5, n0=10)

    drive(procedure, lambda p: (None, 1) if p.candidate >= 2 and p.replication >= 8 + p[0] else sample(p))

    assert (procedure.best(), set(procedure.summaries())) == (1, {0, 1})


@every_method
def test_the_outlook_bounds_the_second_stage(drive, method):
    procedure = method(6, delta=0.5, n0=10)

    picks, _ = drive(procedure, normal([0] * 6, 1.5, seed=2))

    assert procedure.outlook.likely / 4 < len(picks) - 60 <= procedure.outlook.most


def test_the_margin_is_students():
    values = [3.0, 4.5, 1.0, 7.0]
    _, high = stats.ttest_1samp(values, 0).confidence_interval(0.9)

    margin = Summary(4, np.mean(values), np.var(values, ddof=1)).margin(0.9)

    assert np.mean(values) + margin == pytest.approx(high)


def test_too_many_candidates_for_a_table_of_pairs_are_refused():
    with pytest.raises(InputError, match="this method takes 2,000"):
        KimNelson(2001, delta=1)


@every_method
def test_a_sample_that_is_not_finite_is_refused_when_it_is_told(method):
    procedure = method(3, 0.5)

    with pytest.raises(InputError, match="is nan"):
        procedure.tell(procedure.ask(), math.nan)
