import pytest

from adaptive_runtime.policies.bandits import policy_names


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text(
        "problem,variant,seed,seconds,status\np,a,1,1,ok\np,a,2,1.2,ok\np,b,1,3,ok\np,b,2,4,timeout\n"
    )
    return path


def test_policies_are_shown_side_by_side_with_intervals(cli, table):
    printed = cli("replay", table, "--replications", 40, "--repeats", 3)

    assert printed.code == 0
    assert "95% interval" in printed.out
    assert printed.out.index("auto") < printed.out.index("random")


def test_a_seed_fixes_the_document(cli, table):
    def document(seed):
        flags = ["--policy", "epsilon-greedy:epsilon=0.5", "--policy", "auto", "--workers", 3, "--probes"]
        return cli(
            "replay", table, *flags, "--replications", 30, "--repeats", 4, "--seed", seed, "--json"
        ).json

    assert document(0) == document(0) != document(1)
    best, worst = document(0)["policies"]
    assert (best["policy"], worst["policy"]) == ("auto", "epsilon-greedy:epsilon=0.5")
    assert worst["low"] < worst["overhead"] < worst["high"]


def test_all_means_every_policy(cli, table):
    document = cli("replay", table, "--policy", "all", "--replications", 5, "--repeats", 1, "--json").json

    assert {result["policy"] for result in document["policies"]} == set(policy_names())


def test_race_replays_an_allocator(cli, table):
    assert cli("replay", table, "--race", "--allocator", "uniform", "--json").json["allocator"] == "uniform"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cores", 2], "--cores applies to races. Add --race"),
        (["--race", "--warm-start"], "--warm-start does not apply to --race"),
        (["--policy", "ucb3"], "Did you mean"),
        (["--workers", 0], "workers is 0"),
        (["--repeats", 0], "repeats is 0"),
    ],
)
def test_a_mistake_gets_one_message(cli, table, flags, message):
    printed = cli("replay", table, *flags)

    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err
