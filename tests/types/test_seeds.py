from hypothesis import given
from hypothesis import strategies as st

from adaptive_runtime._types.seeds import MAX_REPLICATIONS, Seeds


@given(st.integers(), st.text(max_size=10), st.integers(0, 2**29))
def test_seeds_are_distinct_and_in_range_and_probes_have_their_own(seed, problem, first):
    seeds = Seeds(seed, problem)
    drawn = [draw(first + index) for draw in (seeds.replication, seeds.probe) for index in range(200)]

    assert len(set(drawn)) == 400
    assert all(type(value) is int and 1 <= value < 2**31 for value in drawn)


def test_seeds_are_spread_evenly():
    from scipy import stats

    seeds = Seeds(1, "sir")

    assert stats.kstest([seeds.replication(index) / 2**31 for index in range(5_000)], "uniform").pvalue > 0.01


@given(st.integers(), st.sampled_from([0, 200, 2**29, MAX_REPLICATIONS - 100]))
def test_a_seed_is_the_same_alone_and_in_a_block(seed, first):
    seeds, indices = Seeds(seed), [*range(first, first + 600), first + 300, first]

    assert [seeds.replication(i) for i in indices] == [seeds._permute(1 + i % 2**30) for i in indices]


def test_the_one_index_that_would_get_zero_gets_another_seed_in_a_block_too():
    seeds = Seeds(1)
    seeds._keys = 301, 0, 0  # every round then takes index 300 to zero

    assert seeds._scramble(301) == 0
    assert [seeds.replication(index) for index in (299, 300)][1] == seeds._scramble(0) > 0
