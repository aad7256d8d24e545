import numpy as np
import pytest

from adaptive_runtime._supervisor.racing.turns import Turns
from adaptive_runtime.policies.allocators import Slice


def play(parts, slice_seconds, total):
    """The seconds that each entrant gets, and the number of turns, if every switch comes 1 ms late."""
    turns, had, now, taken = Turns(), np.zeros(len(parts)), 0.0, 0
    while now < total:
        while (turn := turns.next(now)) is None:
            turns.follow(Slice(np.array(parts), min(slice_seconds, total - now)))
        running, seconds = turn[0], min(turn[1] + 0.001, total - now)
        turns.charge(running, seconds)
        had[running] += seconds
        now, taken = now + seconds, taken + 1
    return had, taken


@pytest.mark.parametrize("parts", [[0.6, 0.3, 0.1], [1 / 12] * 12, [0.8, 0.6, 0.4, 0.2], [1, 0.9, 0.1, 0]])
def test_each_entrant_gets_its_part_in_few_turns(parts):
    had, taken = play(parts, np.inf, total=5)

    assert had == pytest.approx(5 * np.array(parts), rel=0.05)
    assert taken < 150


@pytest.mark.timeout(20)
@pytest.mark.parametrize("parts", [[1.0, 0.0], [0.75, 0.25]])
def test_slices_shorter_than_a_turn_still_add_up(parts):
    assert play(parts, 1e-6, total=5)[0] == pytest.approx(5 * np.array(parts), rel=0.05)
