import math
from collections import Counter

import numpy as np
import pytest

from adaptive_runtime.policies.ranking import Budget, Multistage, Pick, Population, upper_bound
from adaptive_runtime.policies.ranking._roster import Field
from adaptive_runtime.policies.ranking._stages import first_stage_samples, single_stage_mean, two_stage_mean
from adaptive_runtime.policies.ranking._strategies import STRATEGIES

every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


class World:
    """Candidates without end, whose true means are standard normal."""

    def __init__(self, seed, sigma=1.0, unit=1.0):
        self.rng, self.sigma, self.unit = np.random.default_rng(seed), sigma, unit
        self.means = np.random.default_rng([seed, 1]).standard_normal(2000)

    def supply(self):
        return True

    def sample(self, pick):
        value = self.means[pick.candidate] + self.sigma * self.rng.standard_normal()
        return self.unit * value, 0.5 + self.rng.exponential(0.5)


@pytest.mark.parametrize(("samples", "expected"), [(1, 0), (2, 1 / math.sqrt(math.pi)), (100, 2.50759)])
def test_the_upper_bound_is_the_expected_maximum(samples, expected):
    assert upper_bound(Population(10, 2, 5), samples) == pytest.approx(10 + 2 * expected, abs=1e-4)


def test_the_planner_predicts_what_round_robin_finds():
    rng = np.random.default_rng(1)
    means = rng.standard_normal((8000, 60))
    first = means + 2 * rng.standard_normal(means.shape) / math.sqrt(3)
    shortlist = np.argsort(-first)[:, :5]
    kept, seen = (np.take_along_axis(table, shortlist, 1) for table in (means, first))
    second = (3 * seen + 12 * kept + 2 * math.sqrt(12) * rng.standard_normal(kept.shape)) / 15

    assert single_stage_mean(2, 60, 3) == pytest.approx(kept[:, 0].mean(), abs=0.03)
    assert two_stage_mean(2, 60, 3, 5, 12) == pytest.approx(
        kept[range(8000), second.argmax(1)].mean(), abs=0.05
    )


def test_noisier_candidates_get_more_samples_each():
    assert first_stage_samples(1, 375, 125) == 1  # as TEACHER found
    assert first_stage_samples(8, 375, 125) > first_stage_samples(3, 375, 125) > 1


@every_strategy
@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize("listed", [True, False])
def test_a_budget_of_samples_is_spent_exactly(drive, strategy, workers, listed):
    world = World(1)
    procedure = Multistage(12 if listed else world.supply, Budget(samples=150), strategy)

    picks, _ = drive(procedure, world.sample, workers)

    assert len(set(picks)) == len(picks) == sum(s.samples for s in procedure.summaries().values()) == 150
    assert world.means[procedure.best()] > 0


@every_strategy
def test_a_budget_of_seconds_is_kept_when_costs_are_random(drive, strategy):
    world = World(2)

    picks, end = drive(Multistage(world.supply, Budget(seconds=100), strategy), world.sample, workers=4)

    assert 98 < end < 103
    assert len(picks) == pytest.approx(400, rel=0.1)


@every_strategy
def test_no_pick_depends_on_the_unit(drive, strategy):
    small, large = (
        drive(Multistage(8, Budget(120), strategy), World(3, 2, unit).sample)[0] for unit in (2**-60, 2**60)
    )

    assert small == large


@every_strategy
@pytest.mark.parametrize(("means", "best"), [([5], 0), ([0, 0, 0], 0), ([1, 3, 2, 3], 1)])
def test_one_candidate_ties_and_constant_output_just_work(drive, strategy, means, best):
    procedure = Multistage(len(means), Budget(40), strategy)

    drive(procedure, lambda pick: (means[pick.candidate], 1), workers=3)

    assert procedure.best() == best


def test_two_stages_beat_one_and_the_default_beats_ocba(drive):
    def found(strategy):
        total = 0
        for seed in range(30):
            world = World(seed)
            procedure = Multistage(world.supply, Budget(200), strategy)
            drive(procedure, world.sample)
            chosen = procedure.summaries()[procedure.best()]
            total += chosen.mean * chosen.samples / (chosen.samples + 1)  # its true mean's expectation
        return total / 30

    assert found("round-robin") + 0.1 < found("two-stage") < upper_bound(Population(0, 1, 1), 200)
    assert found("ocba") + 0.1 < found("expected-loss")


def test_ocba_tends_to_the_shares_of_its_formula(drive):
    # Gaps of 1 and 2 give the rivals 4 : 1, and the leader sqrt(4^2 + 1^2).
    procedure = Multistage(3, Budget(1000), "ocba")

    drive(procedure, lambda pick: ([2, 1, 0][pick.candidate] + (-1) ** pick.replication / 10, 1))

    shares = [summary.samples / 1000 for summary in procedure.summaries().values()]
    assert shares == pytest.approx(np.array([17**0.5, 4, 1]) / (17**0.5 + 5), abs=0.04)


@pytest.mark.parametrize("strategy", ["greedy", "minimum-risk", "expected-loss", "ocba"])
def test_picks_in_flight_steer_other_workers_elsewhere(strategy):
    def pick(in_flight):
        known = np.full(3, 10.0), np.array(in_flight), np.array([1, 0.9, 0.8]), np.full(3, 9.0)
        return STRATEGIES[strategy].guidance(Field(*known, Population(0, 1, 1))).argmax()

    first = pick([0, 0, 0])

    assert pick(np.eye(3)[first] * 30) != first


def test_a_group_of_workers_shares_a_candidate():
    procedure, rng = Multistage(40, Budget(400), "greedy", group=4), np.random.default_rng(1)
    for _ in range(320):  # the first stage
        procedure.tell(procedure.ask(), rng.standard_normal())

    assert list(Counter(procedure.ask().candidate for _ in range(8)).values()) == [4, 4]


def test_a_look_at_the_favourite_changes_no_pick(drive):
    def picks(look):
        world = World(4)
        procedure = Multistage(world.supply, Budget(150))
        return drive(procedure, lambda pick: (look(procedure), world.sample(pick))[1])[0]

    assert picks(Multistage.best) == picks(id)


@every_strategy
def test_a_candidate_that_fails_late_is_not_chosen(drive, strategy):
    procedure = Multistage(3, Budget(60), strategy)

    drive(procedure, lambda p: (None if p == (2, 6) else p.candidate + (-1) ** p.replication, 1), workers=2)

    assert (procedure.best(), set(procedure.summaries())) == (1, {0, 1})


def test_a_slow_sample_that_a_stop_cut_off_is_taken_again_though_the_budget_is_spent():
    procedure = Multistage(2, Budget(seconds=10))
    for pick in [(0, 0), (1, 0), (1, 1), (0, 2)]:
        procedure.restore(Pick(*pick), 1.0, seconds=1, now=9)

    assert [procedure.ask(11), procedure.ask(11), procedure.done] == [(0, 1), None, False]
