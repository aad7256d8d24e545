import json
import subprocess

import pytest

import adaptive_runtime as ar


def test_a_real_export_gives_each_command_one_name_on_all_problems(program, tmp_path):
    path = tmp_path / "times.json"
    scan = ["--parameter-list", "problem", "1,2", "echo {problem}", "false {problem}"]
    flags = ["--shell=none", "--runs=2", "--ignore-failure", f"--export-json={path}"]
    subprocess.run([program("hyperfine"), *flags, *scan], check=True, capture_output=True)

    table = ar.read_table(path)

    assert (table.problems, table.variants) == (("1", "2"), ("echo {problem}", "false {problem}"))
    assert {(run.variant[:4], run.status) for run in table.runs} == {("echo", "ok"), ("fals", "error")}
    exported = [time for result in json.loads(path.read_text())["results"] for time in result["times"]]
    assert sorted(run.seconds for run in table.runs) == sorted(exported)


def test_exit_codes_become_statuses_and_parameters_options(saved):
    result = {"command": "sim -j 4", "times": [1, 2, 3, 4], "exit_codes": [0, 10, 124, None]}

    table = ar.read_table(saved(json.dumps({"results": [result | {"parameters": {"j": "4"}}]}), "times.json"))

    assert [run.status for run in table.runs] == ["ok", "ok", "timeout", "error"]
    assert table.runs[0].options == {"j": 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"results": [{"command": "a", "times": [NaN]}]}', "finite"),
        ('{"results": [{"command": "a", "mean": 1}]}', "no list of times"),
        ('{"results": [', "line 1 is not valid JSON"),
        ("[1, 2]", "not runs"),
        ("[" * 100_000, "nests too deeply"),
    ],
    ids=range(5),
)
def test_other_json_is_refused(rows, text, message):
    with pytest.raises(ar.InputError, match=message):
        rows(text, "times.json")


def test_one_name_for_several_values_of_a_parameter_does_not_pool_them(saved):
    results = [{"command": "A", "times": [1], "parameters": {"model": model}} for model in "xy"]

    table = ar.read_table(saved(json.dumps({"results": results}), "times.json"))

    assert table.variants == ("A,model=x", "A,model=y")
