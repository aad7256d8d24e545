import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies._matrix import Performance


def costs(*runs, cutoff=None):
    return Performance.of(ar.Table(runs, cutoff=cutoff)).costs.tolist()


def run(variant, seconds, status="ok", problem="p", **more):
    return ar.Run(problem, variant, None, seconds, status, **more)


def test_a_timeout_or_a_crash_costs_ten_cutoffs():
    runs = run("a", 2), run("a", 60, "timeout"), run("b", 0.01, "error")

    assert costs(*runs, cutoff=60) == [[(2 + 600) / 2, 600]]


def test_without_a_cutoff_a_crash_costs_ten_times_the_longest_run():
    assert costs(run("a", 3), run("b", 0, "error")) == [[3, 30]]


def test_a_run_stopped_early_hands_its_weight_to_the_longer_ones():
    # The product-limit curve drops by 1/4 at 1 s, and by 3/8 at each of 4 s and 8 s.
    runs = run("a", 1), run("a", 2, "timeout", probe=True), run("a", 4), run("a", 8)

    assert costs(*runs) == [[pytest.approx(1 / 4 + 4 * 3 / 8 + 8 * 3 / 8)]]


def test_a_variant_never_wins_a_problem_by_not_running_or_by_being_stopped():
    runs = [run("a", 1), run("b", 9), run("c", 9)]
    runs += [run("b", 5, problem="q"), run("c", 0.001, "timeout", problem="q", race="r")]

    performance = Performance.of(ar.Table(runs))

    assert performance.costs[1, 1] == 5 < performance.costs[1, [0, 2]].min()
    assert np.array_equal(performance.estimated, [[0, 0, 0], [1, 0, 1]])
    assert "2 of the 6 pairs" in performance.notes[0]


def test_old_versions_first_calls_and_interruptions_do_not_count():
    others = run("a", 50, version="1"), run("a", 9, first_call=True), run("a", 0, "interrupted")

    assert costs(*others, run("a", 1, date=1.7e9)) == [[1]]


def test_a_table_in_which_nothing_finished_is_refused():
    with pytest.raises(ar.InputError, match=r"No run .* finished"):
        costs(run("a", 60, "timeout"), cutoff=60)
