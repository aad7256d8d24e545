"""Whether the commands' placeholders and the problems fit."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")


@pytest.mark.parametrize(
    ("problems", "command", "code", "message"),
    [
        ('{name = "p", data.a = 1}, {name = "q", data.b = 1}', "echo {a}", 2, "problem 'q' has no a"),
        ('{name = "p", data.a = 1}, "q"', "echo {a}", 2, "problem 'q' has no a"),
        ("{grid.a = [1, 2]}", "echo {seed}", 2, "No command has {a}"),
        ("{grid.a = [1, 2], grid.b = [1]}", "echo {b}", 0, "Warning: No command has {a}"),
    ],
)
def test_keys_and_placeholders_that_do_not_match_are_named(cli, problems, command, code, message):
    Path("e.toml").write_text(f'problems = [{problems}]\n[variants]\na = "{command}"')
    printed = cli("run", "e.toml")

    assert (printed.code, message in printed.err) == (code, True)


@pytest.mark.parametrize(
    ("problem", "first", "second", "warning"),
    [
        ('"typo.txt"', "{problem}", "", "'b' gets nothing of problem 'typo.txt', though others do. No file"),
        (
            '{name = "p", data.n = 1}',
            "{n}",
            "{seed}",
            "'b' gets nothing of problem 'p', though others do. Put {n}",
        ),
        ('{name = "p", data.n = 1}', "{n}", "{problem}", ""),
        ('"sir"', "{problem}", "--model=sir", ""),
        ('"label"', "", "", ""),
        ('"e.toml"', "{problem}", "", ""),
    ],
)
def test_a_command_that_gets_nothing_of_the_problem_is_warned_of(cli, problem, first, second, warning):
    Path("e.toml").write_text(f'problems = [{problem}]\n[variants]\na = "echo {first}"\nb = "echo {second}"')
    printed = cli("run", "e.toml", "--workers=0")

    assert (printed.code, "gets nothing" in printed.err) == (0, bool(warning))
    assert warning in printed.err


@pytest.mark.parametrize("key", ["seed", "out"])
def test_a_key_that_each_run_would_override_is_refused(cli, key):
    def run(placeholder):
        Path("e.toml").write_text(
            f'problems = [{{grid.{key} = [1, 2]}}]\nvariants.a = "echo {{{placeholder}}}"'
        )
        return cli("run", "e.toml", "--workers=0")

    refused = run(key)
    assert (refused.code, "Rename the key" in refused.err, run("problem").code) == (2, True, 0)


@pytest.mark.parametrize(("place", "code"), [("data", 0), ("features", 2)])
def test_a_survey_takes_the_end_time_from_the_problems_data(cli, place, code):
    problem = f'{{name = "p", {place}.end_time = 0.01}}'
    Path("e.toml").write_text(f'problems = [{problem}]\nvariants.a = "sleep {{end_time}}"')

    assert cli("survey", "e.toml", "--replications=2", "--workers=1").code == code
