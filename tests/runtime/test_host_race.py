import pytest

import adaptive_runtime as ar


def play(race, needs, *, progress=False):
    """Be a host on one core, whose variants need these seconds."""
    had = dict.fromkeys(needs, 0.0)
    while turn := race.ask():
        for name, seconds in turn.grants.items():
            had[name] = min(had[name] + seconds, needs[name])
            if had[name] == needs[name]:
                return race.finish(name, had[name])
            race.report(name, had[name], had[name] / needs[name] if progress else None)
    return race.finish()


def times(outcome):
    return {run.variant: run.seconds for run in outcome.runs}


def test_losers_enter_the_history_censored_at_the_time_they_had(tmp_path):
    with ar.Runtime(["slow", "fast"], history=tmp_path) as runtime:
        outcome = play(runtime.race("p", allocator={"slow": 1, "fast": 3}), {"slow": 99, "fast": 6})

    assert outcome.winner == "fast"
    assert times(outcome) == {"fast": 6, "slow": pytest.approx(2, rel=0.25)}
    with ar.Runtime(["slow", "fast"], history=tmp_path) as runtime:
        assert {s.variant: (s.runs, s.censored) for s in runtime.standings("p")} == {
            "fast": (1, 0),
            "slow": (1, 1),
        }


@pytest.mark.parametrize("allocator", ["aota-intra", "auto"])
def test_progress_moves_the_time_to_the_variant_that_is_nearest_its_end(allocator):
    needs = {"a": 100, "b": 80, "c": 60, "d": 1}

    outcome = play(ar.Runtime(needs.keys()).race(allocator=allocator), needs, progress=True)

    assert outcome.seconds < 2.3  # equal shares take 4, and half of the core takes 2


def test_a_failed_variant_hands_its_share_to_the_others():
    race = ar.Runtime(["a", "b", "c"]).race(allocator="uniform")
    race.fail("a", 0.01, "out of memory")

    assert race.ask().shares == {"b": 0.5, "c": 0.5}
    with pytest.raises(ar.InputError, match="cannot be the winner"):
        race.finish("a", 1)


def test_a_race_ends_at_its_timeout_without_a_winner():
    outcome = play(ar.Runtime(["a", "b"]).race(timeout=3), {"a": 50, "b": 60})

    assert outcome.winner is None
    assert sum(times(outcome).values()) == pytest.approx(3)
    assert {run.status for run in outcome.runs} == {"timeout"}


def test_finishing_twice_counts_once():
    runtime = ar.Runtime(["a", "b"])
    race = runtime.race()

    assert race.finish("a", 1) is race.finish("b", 2)
    assert sum(standing.runs for standing in runtime.standings()) == 1


def test_an_exception_in_the_host_counts_against_no_variant():
    runtime = ar.Runtime(["a", "b"])
    with pytest.raises(KeyError), runtime.race() as race:  # noqa: PT012
        race.report("a", 1)
        raise KeyError

    assert [run.status for run in race.outcome.runs] == ["interrupted"]
    assert sum(standing.runs for standing in runtime.standings()) == 0


def test_what_replications_learnt_serves_a_race():
    needs = {"a": 9, "b": 8, "c": 1, "d": 7}
    runtime = ar.Runtime(needs.keys())
    for name in [*needs] * 5:
        runtime.tell(runtime.ask("p", allowed=[name]), needs[name])

    assert play(runtime.race("p"), needs).seconds < 1.5


def test_what_races_learnt_serves_replications():
    needs = {"a": 9, "b": 8, "c": 1, "d": 7}
    runtime = ar.Runtime(needs.keys(), seed=1)
    for _ in range(5):
        play(runtime.race("p", allocator="uniform"), needs)

    assert runtime.standings("p").best == "c"


def test_a_variant_that_always_won_cannot_hold_up_a_problem_that_it_never_finishes():
    runtime = ar.Runtime(["usual", "other"])
    for index in range(60):
        play(runtime.race(f"p{index}"), {"usual": 1, "other": 50})

    outcome = play(runtime.race("odd"), {"usual": 1e9, "other": 5})

    assert outcome.winner == "other"
    assert outcome.seconds < 500


def test_a_selector_guides_the_very_first_race():
    class Selector:
        def costs(self, features):
            return {"a": 100, "b": 100, "c": features["size"], "d": 100}

    needs = {"a": 100, "b": 100, "c": 2, "d": 100}
    race = ar.Runtime(needs.keys(), selector=Selector()).race("p", {"size": 2.5})

    assert play(race, needs).seconds < 4  # equal shares take 8


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda race: race.report("a", float("nan")), "finite"),
        (lambda race: race.report("a", 1, progress=50), "from 0 to 1"),
        (lambda race: race.report("aa", 1), "Did you mean 'a'"),
        (lambda race: (race.report("a", 2), race.report("a", 1)), "total"),
        (lambda race: race.finish("a"), "not known"),
    ],
)
def test_a_bad_report_is_refused(mistake, message):
    with pytest.raises(ar.InputError, match=message):
        mistake(ar.Runtime(["a", "b"]).race())


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"allocator": "gambelta"}, "Did you mean 'gambleta'"),
        ({"allocator": {"z": 1}}, "Unknown variant 'z'"),
        ({"cores": 0}, "at least 1"),
        ({"timeout": -1}, "above zero"),
        ({"allowed": []}, "at least one"),
    ],
)
def test_a_bad_rule_is_refused_before_the_race(rule, message):
    with pytest.raises(ar.InputError, match=message):
        ar.Runtime(["a", "b"]).race(**rule)


def test_a_race_cannot_be_recorded_in_a_closed_runtime():
    with ar.Runtime(["a"]) as runtime:
        race = runtime.race()

    with pytest.raises(ar.InputError, match="closed"):
        race.finish("a", 1)
