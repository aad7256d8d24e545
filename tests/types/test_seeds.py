from hypothesis import given
from hypothesis import strategies as st

from adaptive_runtime._types.seeds import Seeds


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
