import itertools
import json
import sys

import pytest

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

# Prints the first argument plus noise of -1 to 1, after a line of chatter.
NOISY = """awk 'BEGIN { print "step=7"; print "wait=" ARGV[1] + ARGV[2] % 201 / 100 - 1 }'"""
SHARED = NOISY + " {candidate} {seed}"
INLINE = ("--workers", 0, "--seed", 1)


@pytest.fixture(autouse=True)
def _with_awk(program):
    program("awk", "mawk")


def test_it_selects_among_the_values_of_one_command_on_workers(cli):
    document = cli(
        "select", SHARED, 3, -2, 8, "--delta", 1, "--n0", 4, "--minimize", "--workers", 2, "--json"
    ).json

    assert (document["best"], document["method"]) == ("-2", "tssd")
    assert [c["mean"] for c in document["candidates"]] == pytest.approx([-2, 3, 8], abs=1)
    assert "within 1 of the lowest" in document["guarantee"]


def test_each_candidate_can_have_its_own_command_and_the_result_a_page(cli, tmp_path):
    flags = ("--candidate", f"old={NOISY} 1 {{seed}}", "--candidate", f"new={NOISY} 5 {{seed}}")

    printed = cli("select", *flags, "--samples", 8, "--output", "page.html", *INLINE)

    assert printed.out.startswith("Best: new\n")
    assert "<svg" in (tmp_path / "page.html").read_text()


def test_a_figure_is_read_by_its_name(cli):
    document = cli("select", SHARED, 1, "--samples", 2, "--measure", "step", "--json", *INLINE).json

    assert document["candidates"][0]["mean"] == 7


def test_a_function_gets_numbers_as_numbers_and_cannot_spoil_the_document(cli, tmp_path):
    (tmp_path / "chatty_model.py").write_text("def f(x, seed):\n    print(x)\n    return -abs(x - 2)\n")

    assert cli("select", "chatty_model.py:f", 1, 2.5, 4, "--delta", 1, "--json", *INLINE).json["best"] == 2.5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_candidates_come_from_a_file_however_it_was_saved(cli, tmp_path, encoding):
    (tmp_path / "list.txt").write_bytes("9 \r\n# servers\r\n\r\n2".encode(encoding))

    document = cli("select", SHARED, "--from", "list.txt", "--samples", 4, "--json", *INLINE).json

    assert [c["name"] for c in document["candidates"]] == ["9", "2"]


def test_candidates_come_from_a_stream_without_end(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", (f"{10 * n}\n" for n in itertools.count()))

    document = cli("select", SHARED, "--from", "-", "--samples", 20, "--json", *INLINE).json

    assert int(document["best"]) == 10 * (len(document["candidates"]) - 1) > 0


def test_running_an_experiment_again_starts_no_command(cli, tmp_path):
    arguments = (
        SHARED,
        1,
        5,
        "--delta",
        1,
        "--n0",
        3,
        "--history",
        "h",
        "--experiment",
        "e",
        "--json",
        *INLINE,
    )
    first = cli("select", *arguments, "--folder", "out").json

    again = cli("select", *arguments, "--folder", "out").json
    changed = cli("select", *arguments, "--measure", "step")

    assert again["candidates"] == first["candidates"]
    assert len(list((tmp_path / "out").iterdir())) == first["samples"]
    assert (changed.code, "stale" in changed.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--delta", 1], "Give a simulator"),
        ([SHARED, "--delta", 1], "either its candidates or --from"),
        ([SHARED, 1, 2], "Give either delta"),
        ([SHARED, 1, 2, "--delta", -1], "delta is -1"),
        ([SHARED, "--from", "absent.txt", "--delta", 1], "absent.txt"),
        (["echo {candidat}", 1, "--delta", 1], "Did you mean {candidate}"),
        (["echo {candidate} {out}", 1, "--delta", 1], "Give --folder"),
        (["no-such-simulator {candidate}", 1, "--delta", 1], "was not found"),
        (["echo {candidate}", "nan", "--delta", 1], "Candidate 'nan' failed"),
        (["echo {candidate}", "1,5", "--delta", 1], "reads as 2 numbers"),
        (["sh -c 'echo oops >&2; exit $0' {candidate}", 3, "--delta", 1], "exited with code 3"),
        (["--candidate", "echo 1", "--delta", 1], "Give NAME=COMMAND"),
        (["--candidate", "a=echo 1", "--candidate", "a=echo 2", "--delta", 1], "Two candidates"),
    ],
)
def test_a_mistake_gets_one_clear_message(cli, arguments, message):
    printed = cli("select", *arguments, *INLINE)

    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err


def test_either_direction_can_be_stated_but_not_both(cli):
    arguments = ("select", "echo {candidate}", 1, 2, "--samples", 4, "--maximize", *INLINE)

    assert cli(*arguments).out.startswith("Best: 2")
    assert "Give one or the other" in cli(*arguments, "--minimize").err


def test_ctrl_c_shows_the_selection_so_far(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "model.py").write_text(
        "def f(c, seed, calls=[]):\n    calls.append(c)\n"
        "    if len(calls) > 30: raise KeyboardInterrupt\n    return c"
    )

    printed = cli("select", "model.py:f", 1, 2, "--delta", 1, "--json", *INLINE)

    assert (printed.code, json.loads(printed.out)["samples"]) == (130, 30)
    assert "stopped early" in printed.out


@pytest.mark.parametrize("words", [("sh sim {candidate}", 1), ("--candidate", "a=sh sim")])
def test_a_changed_program_gets_a_warning_on_a_resume(cli, tmp_path, words):
    def warned(source):
        (tmp_path / "sim").write_text(source)
        stored = ("--history", "runs", "--experiment", "e")
        return "was changed" in cli("select", *words, "--samples", 2, *stored, *INLINE).err

    assert [warned(source) for source in ("echo 1", "echo 1", "echo 2")] == [False, False, True]
