"""How a table is sorted changes nothing that is concluded from it."""

import dataclasses
import random
from statistics import fmean

import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime.policies._order import by_seed

SHAPES = {
    "log-normal": lambda rng: rng.lognormvariate(0, 1),
    "two modes": lambda rng: rng.choice([0.001, 0.001, 5]) * rng.uniform(1, 1.1),
    "whole seconds": lambda rng: float(rng.randrange(1, 4)),
}


def table(shape="log-normal", problems="p", number=150, **fields):
    rng = random.Random(1)
    return [
        ar.Run(problem, variant, None, scale * SHAPES[shape](rng), features={"size": size}, **fields)
        for size, problem in enumerate(problems)
        for variant, scale in {"a": 2, "b": 1, "c": 1.1}.items()
        for _ in range(number)
    ]


def sortings(runs):
    ascending = sorted(runs, key=lambda run: run.seconds)
    return runs, ascending, ascending[::-1]


def means(runs):
    return pytest.approx({v: fmean(run.seconds for run in runs if run.variant == v) for v in "abc"})


@pytest.mark.parametrize("date", [None, 1.7e9], ids=["undated", "all of one day"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_sorted_table_shows_no_change_of_costs_to_a_report_or_a_runtime(tmp_path, shape, date):
    for number, runs in enumerate(sortings(table(shape, date=date))):
        ar.import_table(runs, tmp_path / str(number))

        with ar.Runtime(list("abc"), history=tmp_path / str(number)) as runtime:
            for standings in (runtime.standings("p"), studies.report(runs).standings["p"]):
                assert {row.variant: row.mean for row in standings} == means(runs)


def test_a_slow_first_row_is_not_taken_for_compiling():
    runs = [ar.Run("p", "a", None, seconds) for seconds in (97, 1, 1, 1)]

    assert studies.report(runs).standings["p"][0].mean == pytest.approx(25)


def test_failures_that_are_listed_together_did_not_come_in_a_row():
    failures = [ar.Run("p", "b", None, 0.1, "error")] * 3

    assert not any(row.quarantined for row in studies.report(table() + failures).standings["p"])


def test_dates_show_a_change_of_costs_however_the_rows_are_sorted():
    runs = [ar.Run("p", "a", day, 1.0 if day < 50 else 3.0, date=day * 86_400.0) for day in range(1, 100)]

    assert studies.report(runs[::-1]).standings["p"][0].mean == pytest.approx(3)


def test_without_dates_the_version_that_sorts_last_is_the_latest():
    report = studies.report([ar.Run("p", "a", 1, 1, version="1.10"), ar.Run("p", "a", 1, 9, version="1.9")])

    assert report.standings["p"][0].mean == 1
    assert "sorts last" in report.notes[0]


@pytest.mark.parametrize(
    "conclude",
    [
        studies.report,
        studies.select_portfolio,
        lambda runs: ar.replay(runs, replications=20, repeats=2, warm_start=True),
        ar.replay_races,
    ],
    ids=["report", "portfolio", "replay", "races"],
)
def test_results_are_the_same_in_any_order(conclude):
    assert len({str(conclude(runs)) for runs in sortings(table(problems="pqrs", number=20))}) == 1


def test_a_race_is_imported_with_its_winner_last(tmp_path):
    winner = ar.Run("p", "a", 1, 1.0, race="r", date=1.0)
    ar.import_table([winner, dataclasses.replace(winner, variant="b", status="timeout", date=2.0)], tmp_path)

    assert [run.status for run in ar.read_table(tmp_path).runs] == ["timeout", "ok"]


def test_a_draw_does_not_pair_one_variants_quick_runs_with_anothers():
    a, b = ([run.seconds for run in by_seed(ar.Run("p", v, None, n) for n in range(100))] for v in "ab")

    assert fmean(map(min, a, b)) == pytest.approx(33, abs=5)
