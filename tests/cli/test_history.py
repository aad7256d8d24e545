import os
import subprocess
import sys

import pytest

import adaptive_runtime as ar


@pytest.fixture
def history(tmp_path):
    with ar.Runtime(["fast", "slow"], history=tmp_path / "runs") as runtime:
        for variant, seconds in [("fast", 1.0), ("slow", 5.0), ("fast", 2.0)]:
            runtime.tell(runtime.ask("sir", allowed=[variant]), seconds)
        runtime.ask("sis")
    return tmp_path / "runs"


def test_show_gives_each_problems_standings(cli, history):
    shown = cli("history", "show", history, "--json").json

    assert (shown["runs"], shown["statuses"]) == (4, {"ok": 3, "interrupted": 1})
    assert [(s["variant"], s["mean"]) for s in shown["problems"][0]["standings"]] == [
        ("fast", 1.5),
        ("slow", 5),
    ]
    assert "1.5 s" in cli("history", "show", history, "--problem", "sir").out
    assert "Did you mean 'sir'" in cli("history", "show", history, "--problem", "sirr").err


def test_check_passes_a_torn_end_and_fails_on_damage(cli, history):
    (segment,) = history.glob("*.runs")
    whole = segment.read_bytes()

    segment.write_bytes(whole[:-3])
    assert cli("history", "check", history, "--json").json["runs"] == 3
    segment.write_bytes(whole[:100] + b"junk" + whole[104:])
    printed = cli("history", "check", history)
    assert printed.code == 1
    assert f"{segment}: bytes" in printed.out


def test_merge_copies_into_the_last_folder(cli, history, tmp_path):
    assert cli("history", "merge", history, tmp_path / "all", "--json").json["copied"] == 1
    assert cli("history", "merge", history, "--into", tmp_path / "all", "--json").json["copied"] == 0
    assert cli("history", "show", tmp_path / "all", "--json").json["runs"] == 4


@pytest.mark.parametrize("command", ["show", "check"])
def test_a_history_that_is_not_there_is_not_made(cli, tmp_path, command):
    printed = cli("history", command, tmp_path / "typo")

    assert (printed.code, list(tmp_path.iterdir())) == (2, [])
    assert "no history" in printed.err


@pytest.mark.parametrize("command", ["show", "check"])
def test_a_folder_of_other_things_is_no_history_and_an_empty_one_is(cli, history, command):
    assert "no history" in cli("history", command, history.parent).err
    ar.Runtime(["a"], history=history.parent / "unused").close()
    assert cli("history", command, history.parent / "unused").code == 0


def test_show_names_the_other_machines_and_can_show_them(cli, history):
    ar.import_table([ar.Run("sir", "slow", 1, 0.5)], history, machine="cluster")

    assert "Not shown: 1 run on cluster. Use --machine." in cli("history", "show", history).out
    assert "500 ms" in cli("history", "show", history, "--machine", "cluster").out
    assert "Did you mean 'cluster'" in cli("history", "show", history, "--machine", "clustre").err


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    with ar.Runtime(["café"], history=tmp_path) as runtime:
        runtime.tell(runtime.ask(), 1.0)

    command = [sys.executable, "-m", "adaptive_runtime", "history", "show", tmp_path]
    shown = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)

    assert b"caf\\xe9" in shown.stdout
