import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime.policies.portfolios._sizes import gain_by_size

# As in the thesis' figure 7.11: the best single variant is not in the best pair.
COSTS = {"left": [1, 9], "middle": [4, 4], "right": [9, 1], "slow": [20, 20]}


def table_of(costs):
    return ar.Table([ar.Run(f"p{i}", name, 1, float(c)) for name in costs for i, c in enumerate(costs[name])])


def test_the_best_pair_need_not_hold_the_best_single_variant():
    portfolio = studies.select_portfolio(table_of(COSTS))

    assert (set(portfolio), portfolio.suggested_size) == ({"left", "right"}, 2)
    assert (portfolio.score, portfolio.cost, portfolio.gain) == (1, 1, 4)
    assert "middle" in studies.select_portfolio(table_of(COSTS), 2, method="greedy")


def test_gain_by_size_runs_from_the_single_best_to_the_oracle():
    sizes = gain_by_size(table_of(COSTS), 3)

    assert [(size.size, size.cost, size.gain) for size in sizes] == [(1, 4, 1), (2, 1, 4), (3, 1, 4)]


def test_the_risk_averse_and_those_with_few_replications_get_the_all_rounder():
    assert studies.select_portfolio(table_of(COSTS), risk_aversion=1).variants == ("middle",)
    assert studies.select_portfolio(table_of(COSTS), replications=2).variants == ("middle",)


def test_relative_costs_let_quick_problems_count():
    table = table_of({"a": [0.001, 110], "b": [0.01, 100]})

    assert [studies.select_portfolio(table, 1, relative=r).variants for r in (False, True)] == [
        ("b",),
        ("a",),
    ]


def test_shares_follow_the_square_root_rule():
    # Each problem has one variant that can solve it, so the mean time 9 / a + 1 / b is least at a = 3 b.
    table = table_of({"a": [9, 1e6], "b": [1e6, 1]})

    assert studies.select_portfolio(table).shares == pytest.approx({"a": 0.75, "b": 0.25}, abs=0.01)


def test_a_portfolio_restricts_a_runtime():
    portfolio = studies.select_portfolio(table_of(COSTS))

    with ar.Runtime(portfolio) as runtime:
        assert {runtime.ask().variant for _ in range(20)} == {"left", "right"}
    assert [variant.run for variant in portfolio.restrict(dict.fromkeys(COSTS, print))] == [print, print]
    with pytest.raises(ar.InputError, match="Unknown portfolio member 'right'"):
        portfolio.restrict(["left", "middle"])


def test_a_portfolio_gives_a_race_its_shares():
    portfolio = studies.select_portfolio(table_of({"a": [9, 1e6], "b": [1e6, 1], "c": [2e6, 2e6]}))
    spent = dict.fromkeys("abc", 0.0)

    with ar.Runtime(list(spent)) as runtime, runtime.race(allocator=portfolio, timeout=1000) as race:
        while turn := race.ask():
            for name, seconds in turn.grants.items():
                spent[name] += seconds
                race.report(name, spent[name])

    assert spent == pytest.approx({"a": 750, "b": 250, "c": 0}, rel=0.05)


def test_the_command_keeps_to_its_size_bounds(cli, tmp_path):
    ar.export_table(table_of(COSTS), path := tmp_path / "runs.csv")

    document = cli("portfolio", path, "--min-size", 3, "--max-size", 9, "--method", "genetic", "--json").json

    assert len(document["variants"]) == 3
    assert document["frontier"][0] == {"weights": {"middle": 1}, "mean": 4, "deviation": 0}
    assert "The suggested size is 2" in cli("portfolio", path).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "at least 1"),
        ({"size": 5}, "4 variants, too few"),
        ({"min_size": 3, "max_size": 2}, "smaller as min_size"),
        ({"risk_aversion": 2}, "from 0 to 1"),
        ({"method": "genetik"}, "Did you mean 'genetic'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ar.InputError, match=message):
        studies.select_portfolio(table_of(COSTS), **options)


def test_an_exhaustive_search_that_would_never_end_is_refused():
    table = table_of({f"v{i}": row for i, row in enumerate(np.random.default_rng(1).random((100, 2)))})

    with pytest.raises(ar.InputError, match="use the genetic search"):
        studies.select_portfolio(table, 10, method="exhaustive")
