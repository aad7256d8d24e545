import sys

import pytest

import adaptive_runtime as ar
from adaptive_runtime._supervisor.calling import call
from adaptive_runtime.adapters import command
from adaptive_runtime.adapters.command import Command, CommandError


@pytest.mark.parametrize("problem", ["two words", "$(touch hacked); `id` | > x", "{seed}", "it's"])
def test_a_problem_stays_one_word_of_text(problem):
    assert call(Command("printf [%s] {problem} --seed={seed}"), problem, 7).stdout == f"[{problem}][--seed=7]"


def test_a_mapping_fills_its_keys_and_other_braces_stay():
    assert (
        call(Command("echo {rate} '{print $1}' {other}"), {"rate": 0.5}, 1).stdout
        == "0.5 {print $1} {other}\n"
    )


def test_booleans_lists_and_whole_mappings_are_json():
    printed = call(Command("echo {on} {names} {problem}"), {"on": True, "names": ["é"]}, 1).stdout

    assert printed == 'true ["é"] {"on": true, "names": ["é"]}\n'


def test_each_run_has_a_folder_of_its_own(tmp_path):
    run = Command(["sh", "-c", 'echo out; echo err >&2; echo data > "$0/file"', "{out}"], folder=tmp_path)
    first, second = call(run, None, 1), call(run, None, 1)

    assert first.folder != second.folder
    assert {path.name: path.read_text() for path in first.folder.iterdir()} == {
        "stdout.txt": "out\n",
        "stderr.txt": "err\n",
        "file": "data\n",
    }


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (
            "seq 100000 >&2; echo no such model >&2; exit 3",
            r"(?s)exited with code 3 \(ok-exit is 0,10\).*no such model$",
        ),
        ("echo dying >&2; kill -SEGV $$", "died of SIGSEGV: dying"),
    ],
)
def test_a_bad_end_is_an_error_with_the_end_of_stderr(script, message):
    with pytest.raises(CommandError, match=message) as raised:
        call(Command(["sh", "-c", script], ok_exit=[0, 10]), None, 1)

    assert len(str(raised.value)) < 1_200


def test_a_listed_exit_code_is_a_result():
    assert call(Command("sh -c 'exit 10'", ok_exit=[10, 20]), None, 1).exit_code == 10


def test_a_flood_of_output_is_kept_on_disk_and_not_in_memory(tmp_path):
    flood = Command("sh -c 'head -c 30000000 /dev/zero | tee /dev/stderr; echo end'", folder=tmp_path)
    result = call(flood, None, 1)

    assert (result.truncated, len(result.stdout), result.stdout[-4:]) == (True, command.MAX_STDOUT, "end\n")
    assert (result.folder / "stdout.txt").stat().st_size == 30_000_004


@pytest.mark.parametrize(
    ("printed", "pattern"),
    [("25%", r"(\d+)%"), ("at 0.25", r"at ([\d.]+)"), ("step 2 of 8", r"(\d+) of (\d+)")],
)
def test_progress_is_read_from_the_output(printed, pattern):
    steps = Command(["sh", "-c", f"echo '{printed}' >&2; exec sleep 600"], progress=pattern)(None, 1)

    assert next(fraction for fraction in steps if fraction is not None) == 0.25
    steps.close()


def test_commands_are_replicated_and_their_results_stored(tmp_path):
    variants = command.variants({"echo": "echo {seed}", "python": [sys.executable, "-Sc", "print({seed})"]})
    first, again = (
        ar.replicate(variants, None, 6, workers=2, history=tmp_path, experiment="e") for _ in range(2)
    )

    assert [int(result.stdout) for result in first.results] == first.seeds
    assert (again.results, again.resumed) == (first.results, 6)


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("", "empty"),
        ("echo 'open", "no closing quotation"),
        ("ecoh hello", "Did you mean 'echo'"),
        ("THREADS=1 echo", "env THREADS=1 echo"),
        (__file__, "chmod"),
        ("echo {sead}", "Did you mean {seed}"),
        ("echo\N{NO-BREAK SPACE}{seed}", "non-breaking space"),
        ("echo {out}", "folder="),
    ],
)
def test_a_mistake_is_refused_before_any_run(template, message):
    with pytest.raises(ar.InputError, match=message):
        command.variants({"a": template})


def test_shell_syntax_gets_a_warning():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="No shell runs"):
        assert call(Command("echo a > b"), None, 1).stdout == "a > b\n"
