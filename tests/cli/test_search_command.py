import json
import runpy
import sys
from pathlib import Path

import pytest

from adaptive_runtime._cli.options.space import read_space

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

EXAMPLE = Path(__file__).parents[2] / "examples" / "cache_hierarchy.py"
SPACE = ("-p", "a=1..3", "-p", "b=5,7", "--workers", 0)


@pytest.fixture(autouse=True)
def _with_an_import_path_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def front_of(printed):
    return [item["objectives"] for item in printed.json["front"]]


@pytest.mark.parametrize(
    ("command", "options", "names"),
    [
        ("echo {a} -{a} {b}", (), ["f1", "f2", "f3"]),
        ("echo {a},-{a},{b}", ("--objective", "x,y,z"), ["x", "y", "z"]),
        ("echo x={a} y=-{a} z={b}", (), ["x", "y", "z"]),
        (
            r"printf 'z: {b}\nx: {a}\ny: -{a}\ndone\n'",
            ("--objective", "x,y", "--objective", "z"),
            ["x", "y", "z"],
        ),
    ],
)
def test_a_command_prints_its_objectives(cli, command, options, names):
    printed = cli("search", command, *SPACE, *options, "--json")

    assert front_of(printed) == [[1, -1, 5], [2, -2, 5], [3, -3, 5]]
    assert printed.json["objectives"] == names


def test_a_command_that_fails_complains_or_prints_null_makes_its_design_infeasible(cli):
    Path("simulate").write_text(
        "case $1 in 1) exit 3;; 2) echo code=4;; 3) echo '{\"x\": null}';; *) echo x=$1;; esac"
    )
    printed = cli("search", "sh simulate {a}", "-p", "a=1..5", "--objective", "x", "--workers", 2, "--json")

    causes = {item["design"]["a"]: item["cause"] for item in printed.json["evaluations"]}
    assert front_of(printed) == [[4]]
    assert ["code 3" in causes[1], "lacks the objective" in causes[2], "NaN" in causes[3]] == [True] * 3


def test_a_function_is_searched_and_what_it_prints_stays_out_of_the_document(cli):
    Path("model.py").write_text(
        "def run(design, seed):\n    print('hello')\n    return design['a'], design['b']"
    )

    for workers in (0, 2):
        printed = cli(
            "search", "model.py:run", *SPACE[:4], "--workers", workers, "--maximize", "f2", "--json"
        )
        assert front_of(printed) == [[1, 7]]


def test_a_search_resumes_exports_and_is_measured_against_an_earlier_front(cli):
    search = (
        "search",
        "echo {a} {b}",
        *SPACE,
        "--objective",
        "x,y",
        "--history",
        "runs",
        "--experiment",
        "e",
    )
    assert cli(*search, "--evaluations", 2).code == 0
    Path("best.csv").write_text("Y;X\n4,0;1,0\n", encoding="utf-16")
    references = ("--reference-front", "best.csv", "--reference-point", "3,8")
    document = cli(*search, *references, "--csv", "front.csv", "-o", "page.html", "--json").json

    assert [item["resumed"] for item in document["evaluations"]] == [True] * 2 + [False] * 4
    assert (document["adrs"], document["hypervolume"]) == (0.25, 6)
    assert Path("front.csv").read_text() == "a,b,x,y\n1,5,1.0,5.0\n"
    assert "The workers" in Path("page.html").read_text()


def test_values_keep_the_type_that_they_were_typed_in():
    space = read_space(None, ["a=1, 2.5,1e3,007,lru", "b=0..10:5", "c=1.10,1.1"], [], ["c"])

    assert (space["a"], list(space["b"])) == ([1, 2.5, 1000.0, "007", "lru"], [0, 5, 10])
    assert space["c"].values == ["1.10", "1.1"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ['a = [1, 2]\r\nb = ["é"]', '{"a": [1, 2],\r\n"b": ["é"]}'])
def test_a_space_is_read_from_a_file_however_it_was_saved(text, encoding):
    Path("space.txt").write_bytes(text.encode(encoding))

    assert read_space(Path("space.txt"), [], [], []) == {"a": [1, 2], "b": ["é"]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("echo 1",), "The space is empty"),
        (("echo {a}", "-p", "a"), "Give a name and a value"),
        (("echo {a}", "-p", "a="), "a has no values"),
        (("echo {a}", "-p", "a=0.1..0.5"), "whole numbers"),
        (("echo {a}", "-p", "a=1..999999999999"), "the limit"),
        (("echo {a} {b}", *SPACE, "--objective", "x,y,z"), "gave 2 numbers"),
        (("echo {a} {b}", *SPACE, "--constraint", "a > b"), "No design meets"),
        (("echo {a} {b}", *SPACE, "--limit", "f1=big"), "finite number"),
        (("echo {a} {b}", *SPACE, "--csv", "nowhere/front.csv"), "cannot be written"),
        (("echo {a} {b}", *SPACE, "--objective", "x,y", "--reference-point", "1"), "one value for each"),
        (("echo {a} {b} {out}", *SPACE), "--folder"),
        (("no-such-simulator {a} {b}", *SPACE), "was not found"),
        (("missing.py:run", *SPACE), "does not exist"),
        (("math:sqr", *SPACE), "Did you mean 'sqrt'"),
    ],
)
def test_a_mistake_gets_one_message(cli, arguments, message):
    printed = cli("search", *arguments)

    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err


def test_the_example_as_a_command_trades_time_for_area(cli):
    command = f"{sys.executable} -S {EXAMPLE} cores={{cores}}"
    (few, many) = front_of(cli("search", command, "-p", "cores=1,4", "--objective", "area,time", "--json"))

    assert few[0] < many[0]
    assert few[1] > many[1]


def test_the_examples_cache_misses_as_the_textbook_says():
    misses = runpy.run_path(str(EXAMPLE))["misses"]
    belady = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]

    assert [len(misses(belady, 1, ways, "fifo")) for ways in (3, 4)] == [9, 10]
    assert [len(misses(belady, 1, ways, "lru")) for ways in (3, 4)] == [10, 8]


def test_ctrl_c_shows_and_writes_what_has_finished(cli):
    Path("model.py").write_text(
        "def f(d, seed, calls=[]):\n    calls.append(d)\n"
        "    if len(calls) > 3: raise KeyboardInterrupt\n    return 1"
    )

    printed = cli("search", "model.py:f", *SPACE, "--csv-all", "all.csv", "--json")

    document = json.loads(printed.out)
    assert (printed.code, document["ended_by"], len(document["front"])) == (130, "interrupted", 3)
    assert len(Path("all.csv").read_text().splitlines()) == 4
