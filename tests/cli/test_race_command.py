import csv
import json
from pathlib import Path

import pytest

STUCK = ("--variant", "stuck=sleep 600")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_with_one_problem_it_stands_in_for_the_winner(cli):
    solver = "solver=sh -c 'head -c 3000000 /dev/zero | tr \\\\0 x; echo note >&2; exit 20'"

    printed = cli("race", *STUCK, "--variant", solver, "--ok-exit", "10,20", "problem.cnf")

    assert (printed.code, printed.out, printed.err) == (20, "x" * 3_000_000, "note\n")
    assert not list(Path().iterdir())


def test_real_solvers_race_on_a_formula(cli, program):
    Path("a formula.cnf").write_text("p cnf 1 2\n1 0\n-1 0\n")
    variants = [f"--variant={name}={program(name)} {{problem}}" for name in ("minisat", "cadical", "picosat")]

    printed = cli("race", *variants, "a formula.cnf", "--ok-exit", "10,20", "--history", "runs")

    assert (printed.code, "UNSATISFIABLE" in printed.out) == (20, True)
    assert cli("history", "export", "runs", "--output", "runs.csv").code == 0
    assert "feature.bytes" in Path("runs.csv").read_text()


def test_with_many_problems_each_winners_output_is_kept_with_an_index(cli):
    printed = cli("race", *STUCK, "--variant", "echo=echo {problem}", "p", "q", "--folder", "out", "--json")

    races = printed.json["problems"]
    assert [(race["problem"], race["winner"], race["stdout"]) for race in races] == [
        ("p", "echo", "p\n"),
        ("q", "echo", "q\n"),
    ]
    assert sorted(Path("out").resolve().rglob("stdout.txt")) == [
        Path(r["folder"], "stdout.txt") for r in races
    ]
    with Path("out/index.csv").open() as index:
        assert [row["variant"] for row in csv.DictReader(index)] == ["echo", "echo"]


def test_a_result_without_the_valid_pattern_does_not_win(cli):
    variants = "--variant", "liar=echo UNKNOWN", "--variant", "honest=echo s SAT"

    printed = cli("race", *variants, "p", "--valid", "^s ", "--allocator", "fixed:liar=1")

    assert (printed.code, printed.out) == (0, "s SAT\n")


def test_running_out_of_time_exits_as_timeout_does(cli):
    printed = cli("race", *STUCK, "p", "--timeout", "0.3", "--json")

    assert (printed.code, json.loads(printed.out)["problems"][0]["winner"]) == (124, None)
    assert "No variant solved p" in printed.err


def test_if_all_fail_the_causes_are_shown(cli):
    printed = cli("race", "--variant", "a=sh -c 'echo bad header >&2; exit 3'", "p")

    assert (printed.code, printed.out) == (1, "")
    assert "exited with code 3" in printed.err
    assert "bad header" in printed.err


@pytest.mark.parametrize("allocator", ['"uniform"', "{echo = 1}", '{name = "quantile", q = 0.75}'])
def test_an_experiment_file_describes_a_race(cli, allocator):
    Path("race.toml").write_text(
        f'problems = ["p"]\ncores = 2\nallocator = {allocator}\nseeds = 2\nrestarts = true\n'
        '[variants]\nstuck = "sleep 600"\necho = "echo {seed}"\n'
    )

    [race] = cli("race", "race.toml", "--json").json["problems"]

    assert (race["winner"], race["stdout"]) == ("echo", f"{race['seed']}\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cores", "0"], "at least 1"),
        (["--allocator", "gambl"], "Did you mean 'gambleta'"),
        (["--allocator", "fixed:stuk=1"], "Did you mean 'stuck'"),
        (["--progress", "no groups"], "0 groups"),
        (["--valid", "("], "not a regular expression"),
        (["--seeds", "3"], "No command has {seed}"),
        (["--variant", "absent=no-such-solver"], "no-such-solver"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(cli, flags, message):
    printed = cli("race", *STUCK, "p", "q", *flags)

    assert (printed.code, printed.out, message in printed.err) == (2, "", True)
    assert not list(Path().rglob("*.*"))
