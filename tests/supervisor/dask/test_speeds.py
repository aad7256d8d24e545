import math
import random

import pytest

from adaptive_runtime._supervisor.dask.errand import Introduction
from adaptive_runtime._supervisor.dask.speeds import Speeds


def cluster_of(count):
    speeds = Speeds()
    for number in range(count):
        speeds.join(Introduction(f"w{number}", "host", "one model", yardstick=1 + number))
    return speeds


def test_slowness_is_found_although_the_slow_worker_got_the_quick_variant():
    speeds, rng = cluster_of(3), random.Random(1)
    for _ in range(150):
        for worker, (slowness, chance_of_quick) in enumerate([(1, 0.2), (4, 0.8), (0.5, 0.5)]):
            variant, seconds = ("quick", 1) if rng.random() < chance_of_quick else ("slow", 20)
            speeds.observe(worker, variant, seconds * slowness * rng.lognormvariate(0, 0.3))

    assert list(map(speeds.slowness, range(3))) == pytest.approx([1, 4, 0.5], rel=0.1)


def test_equal_workers_are_seldom_told_apart_by_noise():
    speeds, rng, found = cluster_of(8), random.Random(2), []
    for run in range(3000):
        speeds.observe(run % 8, rng.choice("ab"), rng.lognormvariate(0, 1))
        found.append(speeds.slowness(run % 8))

    assert found.count(1.0) > 0.95 * len(found)


def test_runs_of_different_kinds_say_nothing_of_the_workers():
    speeds = cluster_of(2)
    for _ in range(20):
        speeds.observe(0, "quick", 1)
        speeds.observe(1, "slow", 50)

    assert (speeds.is_known(1), speeds.slowness(1)) == (False, 1)


def test_another_processor_is_judged_by_its_yardstick_until_runs_show_better():
    speeds = cluster_of(1)
    old = speeds.join(Introduction("old", "host", "another model", yardstick=2))
    assert speeds.slowness(old) == pytest.approx(2)

    for _ in range(5):
        speeds.observe(0, "run", 1)
        speeds.observe(old, "run", 6)

    assert speeds.slowness(old) == pytest.approx(6, rel=0.01)


def test_the_scale_is_kept_when_the_first_worker_leaves():
    speeds = cluster_of(3)
    for workers, rounds in (({0: 1, 1: 3}, 20), ({1: 3, 2: 6}, 700)):
        for _ in range(rounds):
            for worker, seconds in workers.items():
                speeds.observe(worker, "run", seconds)
                assert math.isfinite(speeds.slowness(worker))

    assert (speeds.slowness(1), speeds.slowness(2)) == pytest.approx((3, 6), rel=0.01)
