import contextlib
import csv
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import adaptive_runtime as ar
from adaptive_runtime._cli.options.experiment_file import read_experiment_file

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

WRITER = """sh -c 'sleep $0; echo $1 $2 > "$3/data"; echo $2' {} {{problem}} {{seed}} {{out}}"""
STORED = ("--history", "runs", "--experiment", "e")
MAIN = "from adaptive_runtime._cli.main import main; main()"
FILE = """\
# A café's queue.
replications = 3
seed = 4
ok-exit = [0, 10]
problems = ["models/*.txt", {name = "é", data = "models/a.txt", features = {size = 2}}]

[variants]
cat = "cat {problem}"
head = {command = "head -{unit} 99 {problem}", grid = {unit = ["c", "n"]}}
"""


@pytest.fixture
def experiment_file(tmp_path):
    (tmp_path / "study/models").mkdir(parents=True)
    for name in "ab":
        (tmp_path / f"study/models/{name}.txt").write_text(name)
    (tmp_path / "study/e.toml").write_text(FILE)
    return Path("study/e.toml")


def index_of(document):
    with Path(document["index"]).open(newline="") as file:
        return list(csv.DictReader(file))


def test_each_replication_keeps_its_output_in_a_folder_that_the_index_lists(cli):
    variants = ["--variant", f"fast={WRITER.format(0)}", "--variant", f"slow={WRITER.format(0.4)}"]
    document = cli(
        "run", *variants, "../x y", "=z", "--replications", 20, "--probes", "--seed", 1, "--json"
    ).json

    output, rows = Path(document["folder"]), index_of(document)
    assert [problem["best"] for problem in document["problems"]] == ["fast", "fast"]
    assert {row["problem"] for row in rows} == {"../x y", "'=z"}
    for row in rows:
        assert (output / row["folder"] / "data").read_text().split()[-1] == row["seed"]
    assert len(list(output.rglob("stdout.txt"))) == len(rows) == 40


def test_an_experiment_is_extended_and_its_measure_reported(cli):
    arguments = ("run", "--variant", "a=echo x={seed}", *STORED, "--measure", "x", "--json", "--replications")
    first = index_of(cli(*arguments, 3).json)
    second = cli(*arguments, 5).json

    seeds = [int(row["seed"]) for row in index_of(second)]
    assert (index_of(second)[:3], second["problems"][0]["resumed"]) == (first, 3)
    assert second["problems"][0]["estimate"]["mean"] == pytest.approx(sum(seeds) / 5)


def test_audits_are_reported_and_can_be_turned_off(cli):
    variants = "--variant", "a=echo x=1", "--variant", "b=echo x=1"
    arguments = "run", *variants, "--measure", "x", "--replications", 12, "--workers", 0

    assert "Audits gave 3 replications" in cli(*arguments).out  # the 4th, the 8th and the 12th
    assert cli(*arguments, "--no-audit", "--json").json["problems"][0]["audits"] == 0


def test_real_sat_solvers_give_their_answers(cli, program):
    Path("sat.cnf").write_text("p cnf 2 2\n1 2 0\n-1 0\n")
    Path("unsat.cnf").write_text("p cnf 1 2\n1 0\n-1 0\n")
    variants = [f"--variant={name}={program(name)} {{problem}}" for name in ("minisat", "cadical", "picosat")]

    options = "--ok-exit 10,20 --replications 12 --policy random --seed 1 --valid SATISFIABLE --json"
    rows = index_of(cli("run", *variants, "sat.cnf", "unsat.cnf", *options.split()).json)

    assert {(row["problem"], row["exit_code"]) for row in rows} == {("sat.cnf", "10"), ("unsat.cnf", "20")}
    assert len({row["variant"] for row in rows}) == 3


def test_a_failed_replication_is_listed_and_the_exit_code_says_so(cli):
    printed = cli(
        "run", "--variant", "a=sh -c 'exit $(($0 % 4 == 0))' {seed}", "--replications", 12, "--seed", 1
    )

    assert printed.code == 1
    assert "failed under every variant" in printed.out
    assert "exited with code 1" in next(Path("results").glob("*/index.csv")).read_text()


@pytest.mark.parametrize(
    "saved",
    [
        FILE.encode(),
        FILE.replace("\n", "\r\n").encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.replace("ok-exit", "OK_EXIT").encode("cp1252"),
    ],
    ids=["clean", "notepad", "utf-16", "windows-1252"],
)
def test_an_experiment_file_runs_from_anywhere_however_it_was_saved(cli, experiment_file, saved):
    experiment_file.write_bytes(saved)
    document = cli("run", experiment_file, "--seed", 5, "--folder", "here", "--json").json

    printed = {
        r["problem"]: Path("here", r["folder"], "stdout.txt").read_text() for r in document["replications"]
    }
    assert printed == {"models/a.txt": "a", "models/b.txt": "b", "é": "a"}
    assert (document["seed"], len(document["replications"])) == (5, 9)
    names = {standing["variant"] for standing in document["problems"][0]["standings"]}
    assert names == {"cat", "head,unit=c", "head,unit=n"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "Did you mean 'replications'"),
        ("= 3", '= "3"', "replications is '3'. Give a whole number"),
        ("= 3", "= 3,5", "decimals a point"),
        ('"cat {problem}"', "“cat {problem}”", "curly quotes"),
        ('"cat {problem}"', r'"C:\sim\cat"', "single quotes"),
        ("[variants]\n", "[variants]\nworkers = 2\n", "move it above"),
        ("command =", "comand =", "Did you mean 'command'"),
        ("*.txt", "*.xml", "No file in"),
        ("-{unit}", "-n", "no {unit}"),
        ("seed = 4", "seed = " + "[" * 5_000, "nested too deeply"),
        ("seed = 4", "a." * 100_000 + "a = 1", "more than 50 parts"),
        ("seed = 4", "#" * 5_000_000, "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_an_experiment_file_is_named(cli, experiment_file, old, new, message):
    experiment_file.write_text(FILE.replace(old, new))
    printed = cli("run", experiment_file)

    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err


@given(
    st.lists(
        st.tuples(st.integers(0, len(FILE)), st.integers(0, 8), st.text('[]{}=,."\n1a*', max_size=3)),
        max_size=3,
    )
)
def test_any_edit_of_an_experiment_file_is_read_or_refused(tmp_path_factory, edits):
    text = FILE.replace("*", "")
    for place, removed, inserted in edits:
        text = text[:place] + inserted + text[place + removed :]
    path = tmp_path_factory.mktemp("fuzz") / "e.toml"
    path.write_text(text)

    with contextlib.suppress(ar.InputError):
        file = read_experiment_file(
            path, {"replications": int | None, "seed": int | None, "ok_exit": str | None}
        )
        assert type(file.settings.get("seed", 0)) is int
        assert all(listed.command for listed in file.variants)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no variants"),
        (["--variant", "echo"], "NAME=COMMAND"),
        (["--variant", "a=echo", "--variant", "a=true"], "Duplicate variant name"),
        (["--variant", "a=ecoh"], "Did you mean 'echo'"),
        (["--variant", "a=echo {problem}"], "Give a PROBLEM"),
        (["--variant", "a=echo", "--policy", "softmux"], "Did you mean"),
        (["--variant", "a=echo", "--history", __file__], "is a file"),
        (["--variant", "a=echo", "--folder", Path(__file__).parent], "has files in it"),
        (["--variant", "a=echo", "--ok-exit", "ten"], "0,10,20"),
        (["--variant", "a=echo", "--replications", "many"], "--replications"),
        (["--variant", "a=echo", "--timeout", "nan"], "timeout"),
        (["--variant", "a=echo", "--experiment", "e"], "needs a history"),
        (["--variant", "a=echo", "--worker", "2"], "--workers"),
        (["--variant", "a=echo", "--cores=2"], "Did you mean --workers?"),
        (["--variant", "a=echo", "--output", "here"], "Did you mean --folder?"),
        (["--variant", "a=echo", "--memory-limit", "512"], "as in 512MB"),
        (["--variant", "a=cat {problem}", "-"], "can be read only once"),
        (["missing.toml"], "missing.toml"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing_behind(cli, arguments, message):
    printed = cli("run", *arguments)

    assert (printed.code, printed.out, list(Path().iterdir())) == (2, "", [])
    assert message in printed.err
    assert "Traceback" not in printed.err


def test_on_a_terminal_it_shows_standings_and_ctrl_c_says_how_to_resume(cli):
    arguments = ["run", "--variant", "napper=sleep 0.05", *STORED, "--replications"]
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "adaptive_runtime", *arguments, "100000"]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        try:
            screen = ""
            while not re.search(r"(?s)[1-9]\d of 100,000 replications.*napper", screen):
                screen += os.read(ours, 4096).decode(errors="replace")
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(OSError):
                while text := os.read(ours, 4096):
                    screen += text.decode(errors="replace")
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)

    assert "To resume" in screen
    assert "Traceback" not in screen
    assert cli(*arguments, 5, "--json").json["problems"][0]["resumed"] == 5


@pytest.mark.parametrize("to_all", [False, True], ids=["kill", "slurm"])
def test_sigterm_stops_as_tidily_as_ctrl_c(python, eventually, to_all):
    third_hangs = "sh -c 'echo >> begun; test $(wc -l < begun) -lt 3 || exec sleep 600'"
    run = python(MAIN, "run", f"--variant=a={third_hangs}", *STORED, "--replications=9", "--workers=1")
    eventually(lambda: Path("begun").exists() and Path("begun").read_text() == "\n" * 3)
    output = Path("runs/experiments/e/output")
    eventually((output / "default/000001").exists)
    host = psutil.Process(run.pid)
    for process in [host, *host.children(recursive=True) * to_all]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()

    assert (run.wait(120), "To resume" in run.stderr.read()) == (143, True)
    assert [row["error"] for row in index_of({"index": output / "index.csv"})] == ["", ""]
    assert not list(output.glob(".running-*"))


def test_a_second_run_of_an_experiment_waits_for_the_first(python, eventually):
    held = "--variant=a=sh -c 'echo >> begun; until test -e go; do sleep 0.01; done'"
    first = python(MAIN, "run", held, *STORED, "--replications=2", "--json")
    eventually(Path("begun").exists)
    second = python(MAIN, "run", held, *STORED, "--replications=3", "--json")
    assert "Waiting" in second.stderr.readline()
    Path("go").touch()

    assert (first.wait(120), second.wait(120), Path("begun").read_text()) == (0, 0, "\n" * 3)


def test_what_a_killed_run_was_writing_is_cleared_away(cli):
    Path("here/.running-0000/1").mkdir(parents=True)

    assert cli("run", "--variant=a=true", "--folder=here").code == 0
    assert not list(Path("here").glob(".running-*"))


def test_the_index_keeps_the_whole_experiment_when_a_part_is_resumed(cli):
    arguments = ("run", "--variant=a=echo {problem}", *STORED, "--json", "--replications")
    whole = index_of(cli(*arguments, 3, "p", "q").json)

    assert index_of(cli(*arguments, 1, "p").json) == whole


def test_the_cause_is_given_when_no_run_got_as_far_as_making_its_folder(cli):
    printed = cli("run", "--variant=a=sleep 600", "--memory-limit=1MB", "--workers=1")

    assert (printed.code, "memory" in printed.err, "cannot be written" in printed.err) == (1, True, False)


def test_with_sync_the_output_is_on_disk_too(cli, monkeypatch):
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (fsync(file), synced.add(os.fstat(file).st_ino)))

    assert cli("run", "--variant=a=echo", "--folder=here", *STORED, "--sync").code == 0
    assert Path("here/default/000000/stdout.txt").stat().st_ino in synced


def test_a_flag_turns_off_what_the_file_turns_on(cli):
    Path("e.toml").write_text('race = true\n[variants]\na = "true"')

    assert (cli("run", "e.toml").code, cli("run", "e.toml", "--no-race").code) == (2, 0)


def test_beside_variant_flags_a_toml_file_is_a_model_only_if_it_is_no_experiment(cli, experiment_file):
    Path("model.toml").write_text("seed = 1\n[virus]\nvariants = 2")
    refused = cli("run", experiment_file, "--variant=a=cat {problem}")

    assert (refused.code, "is an experiment file" in refused.err) == (2, True)
    assert cli("run", "model.toml", "--variant=a=cat {problem}").code == 0


def test_input_that_the_programs_will_not_get_is_warned_of(python, experiment_file):
    with experiment_file.open() as file:
        _, said = python(MAIN, "run", "--variant=a=cat", stdin=file).communicate(timeout=120)

    assert "do not get what is on stdin" in said


def test_a_second_ctrl_c_exits_at_once(python):
    script = python(
        "import time\n"
        "from adaptive_runtime._cli import main\n"
        "def stubborn(arguments):\n"
        "    while True:\n"
        "        try: print('at work', flush=True); time.sleep(600)\n"
        "        except KeyboardInterrupt: pass\n"
        "main.invoke = stubborn\n"
        "main.main()\n"
    )
    for _ in range(2):
        script.stdout.readline()
        script.send_signal(signal.SIGINT)

    assert script.wait(60) == -signal.SIGINT


def test_the_demo_reports_on_two_models(cli):
    problems = cli("demo", "--replications", 12, "--json").json["problems"]

    assert [(problem["count"], len(problem["standings"])) for problem in problems] == [(12, 6), (12, 6)]


@pytest.mark.parametrize("grid", ["", ", grid.size = [1]"])
def test_a_problems_version_stands_for_its_data_on_resuming(cli, grid):
    def run(model, version):
        Path("model.txt").write_text(model)
        problem = f'{{data = "model.txt", version = {version}{grid}}}'
        Path("e.toml").write_text(f'problems = [{problem}]\nvariants.a = "echo {{problem}} {{size}}"')
        return cli("run", "e.toml", *STORED).code

    assert [run("first", 1), run("first, with a comment", 1), run("first", 2)] == [0, 0, 2]
