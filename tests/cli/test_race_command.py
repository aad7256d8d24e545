import csv
import json
import os
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

STUCK = ("--variant", "stuck=sleep 600")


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
        (["--workers", "2"], "Did you mean --cores?"),
        (["--seeds", "3"], "No command has {seed}"),
        (["--variant", "absent=no-such-solver"], "no-such-solver"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(cli, flags, message):
    printed = cli("race", *STUCK, "p", "q", *flags)

    assert (printed.code, printed.out, message in printed.err) == (2, "", True)
    assert not list(Path().rglob("*.*"))


FORMULA = "p cnf 1 2\n1 0\n-1 0\n"
RACE = "from adaptive_runtime._cli.main import main; main()"
# The first reads it all and fails, so the answer shows that each has a copy of its own.
READERS = ("--variant=a=sh -c 'cat; exit 1'", "--variant=b=cat", "--allocator=fixed:a=1")


@pytest.mark.parametrize(
    "arguments",
    [
        READERS,
        (*READERS, "label"),
        (*READERS, "-"),
        ("--variant=a=cat {problem}",),
        ("--variant=a=cat {problem}", "-"),
        ("--variant=a=cat {problem}", "/dev/stdin"),
    ],
)
def test_a_piped_problem_reaches_the_solvers(python, arguments):
    race = python(RACE, "race", *arguments, stdin=subprocess.PIPE)

    assert race.communicate(FORMULA * 20_000, timeout=120) == (FORMULA * 20_000, "")


def test_a_redirected_file_reaches_the_solvers_and_is_left_for_the_shell_to_read(python):
    Path("u.cnf").write_text(f"read already\n{FORMULA}")
    with Path("u.cnf").open("rb", buffering=0) as file:
        file.readline()

        assert python(RACE, "race", *READERS, stdin=file).communicate(timeout=120) == (FORMULA, "")
        assert file.read().decode() == FORMULA


def test_a_solver_waits_for_the_rest_of_a_slow_pipe(python, eventually):
    race = python(RACE, "race", "--variant=a=sh -c 'touch begun; cat'", stdin=subprocess.PIPE)
    eventually(Path("begun").exists)

    assert race.communicate(FORMULA, timeout=120) == (FORMULA, "")


@pytest.mark.parametrize(("command", "code"), [("echo", 0), ("echo {problem}", 2)])
def test_a_pipe_that_stays_idle_is_not_waited_for(python, command, code):
    assert python(RACE, "race", f"--variant=a={command}", stdin=subprocess.PIPE).wait(120) == code


def test_a_pipe_that_is_named_as_the_problem_is_read_once_for_all(cli):
    outlet, inlet = os.pipe()
    os.write(inlet, FORMULA.encode())
    os.close(inlet)
    with os.fdopen(outlet):
        assert cli("race", "--variant=a=cat {problem} {problem}", f"/dev/fd/{outlet}").out == FORMULA * 2


def test_the_start_of_a_problem_too_large_to_copy_gets_no_answer(cli, monkeypatch):
    monkeypatch.setattr("adaptive_runtime.adapters._fed.MAX_BYTES", 5)
    outlet, inlet = os.pipe()
    os.write(inlet, FORMULA.encode())
    with os.fdopen(outlet), os.fdopen(inlet, "w"):
        printed = cli("race", "--variant=a=cat", f"/dev/fd/{outlet}")

    assert (printed.code, printed.out, "could not be copied" in printed.err) == (1, "", True)


@pytest.mark.parametrize("command", ["race", "run"])
def test_a_file_that_no_command_would_get_is_refused(cli, command):
    Path("u.cnf").write_text(FORMULA)
    printed = cli(command, "--variant=a=cat", "u.cnf")

    assert (printed.code, "No command would be given the file u.cnf" in printed.err) == (2, True)
    assert cli(command, "--variant=a=cat ./u.cnf", "u.cnf").code == 0


def test_a_command_that_alone_lacks_the_problem_gets_its_file_on_stdin(cli):
    Path("u.cnf").write_text(FORMULA)
    printed = cli("race", "--variant=a=false {problem}", "--variant=b=cat", "u.cnf")

    assert (printed.out, "'b' has no {problem}" in printed.err) == (FORMULA, True)
