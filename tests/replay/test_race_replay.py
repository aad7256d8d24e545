import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies.allocators import allocator_names


def table_of(times, cutoff=100, **more):
    """A table from seconds by problem and variant. None is a crash after one second."""
    runs = [
        ar.Run(problem, variant, 1, 1.0, "error")
        if seconds is None
        else ar.Run(problem, variant, 1, min(seconds, cutoff), "ok" if seconds < cutoff else "timeout")
        for problem, row in times.items()
        for variant, seconds in row.items()
    ]
    return Table(runs, cutoff=cutoff, **more)


def families(size):
    """Each of three variants is quick on one family, which one feature of four gives away."""
    rng = np.random.default_rng(3)
    times, features = {}, {}
    for index in range(size):
        hardness = rng.lognormal(2.5, 1.2)
        slowdowns = np.where(np.arange(3) == index % 3, 1, 30) * rng.lognormal(0, 0.3, 3)
        times[f"p{index}"] = dict(zip("abc", hardness * slowdowns, strict=True))
        features[f"p{index}"] = {"family": index % 3} | {f"noise{n}": rng.normal() for n in range(3)}
    return table_of(times, features=features)


SMALL = {"p": {"a": 10, "b": 40}, "q": {"a": 999, "b": 20}, "r": {"a": 60, "b": 999}}


def test_equal_shares_cost_what_a_hand_calculation_says():
    result = ar.replay_races(table_of(SMALL), "uniform")

    assert result.par10 == pytest.approx((20 + 40 + 1000) / 3)
    assert (result.single_best.name, result.single_best.par10) == ("b", pytest.approx(1060 / 3))
    assert result.oracle.par10 == pytest.approx(30)
    assert result.gap_closed == pytest.approx(0)


def test_a_core_for_each_variant_is_the_oracle():
    assert ar.replay_races(table_of(SMALL), cores=2).gap_closed == pytest.approx(1)


def test_a_crash_hands_its_share_to_the_others():
    assert ar.replay_races(table_of({"p": {"a": None, "b": 10}}), "uniform").par10 == pytest.approx(11)


def test_feature_costs_are_charged_on_request_to_allocators_that_use_features():
    table = table_of({"p": {"a": 10}}, features={"p": {"size": 1}}, feature_costs={"p": 5})

    assert ar.replay_races(table).par10 == pytest.approx(10)
    assert ar.replay_races(table, charge_features=True).par10 == pytest.approx(15)
    assert ar.replay_races(table, "uniform", charge_features=True).par10 == pytest.approx(10)
    with pytest.raises(ar.InputError, match="no feature costs"):
        ar.replay_races(table_of(SMALL), charge_features=True)


@pytest.mark.parametrize("name", allocator_names())
def test_changing_times_that_no_slice_revealed_changes_no_slice(name):
    table, allocator = families(15), "fixed:a=2,b=1" if name == "fixed" else name
    slices = ar.replay_races(table, allocator).slices
    had = defaultdict(float)
    for problem, variant, seconds in slices:
        had[problem, variant] += seconds

    def disguised(run):
        """A run that was cut short now ends just after it was last seen, or if it did end, never."""
        seen = had[run.problem, run.variant]
        if run.seconds <= seen * (1 + 1e-9):
            return run
        if run.status == "ok":
            return replace(run, seconds=100, status="timeout")
        return replace(run, seconds=min(seen * 1.001 + 1e-6, 100), status="ok")

    changed = replace(table, runs=[disguised(run) for run in table.runs])

    assert sum(before != after for before, after in zip(table.runs, changed.runs, strict=True)) > 15
    assert ar.replay_races(changed, allocator).slices == slices


def test_auto_learns_from_features_which_variant_suits_which_problem():
    table = families(120)

    with_features = ar.replay_races(table)
    blind = ar.replay_races(replace(table, features={}))

    assert with_features.gap_closed > 0.85
    assert with_features.par10 < 0.75 * min(blind.par10, ar.replay_races(table, "uniform").par10)


def test_restarts_and_several_seeds_cut_a_heavy_tail():
    times = [1 + seed / 100 if seed % 2 else 400 for seed in range(20)]
    table = Table([ar.Run(f"p{p}", "a", seed, t) for p in range(60) for seed, t in enumerate(times)])

    plain = ar.replay_races(table).par10

    assert ar.replay_races(table, restarts=True).par10 < plain / 3
    assert ar.replay_races(table, seeds=6).par10 < plain / 3


def test_the_command_reports_and_writes_its_slices(cli, tmp_path):
    runs, slices = tmp_path / "runs.csv", tmp_path / "slices.csv"
    runs.write_text("problem,variant,seed,seconds,status\np,a,1,3,ok\np,b,1,50,timeout\n")

    printed = cli("replay", runs, "--race", "--allocator", "fixed:a=3,b=1", "--slices", slices, "--json")

    assert printed.json["par10"] == pytest.approx(4)
    with slices.open() as file:
        assert list(csv.reader(file)) == [
            ["problem", "variant", "seconds"],
            ["p", "b", "1.0"],
            ["p", "a", "3.0"],
        ]


def test_the_slices_cannot_overwrite_the_table(cli, tmp_path):
    (runs := tmp_path / "runs.csv").write_text(text := "problem,variant,seconds\np,a,3\n")

    assert cli("replay", runs, "--race", "--slices", runs).code == 2
    assert runs.read_text() == text
