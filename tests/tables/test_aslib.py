import pytest

import adaptive_runtime as ar

DESCRIPTION = """scenario_id: toy
performance_measures:
  - quality
  - PAR10
performance_type:
  - solution_quality
  - runtime
algorithm_cutoff_time: 100
"""


def arff(names, *lines):
    attributes = "".join(f"@ATTRIBUTE {name} STRING\n" for name in names.split())
    return f"% a comment\n@RELATION toy\n{attributes}\n@DATA\n" + "\n".join(lines)


@pytest.fixture
def scenario(saved):
    files = {
        "algorithm_runs.arff": arff(
            "instance_id repetition algorithm quality PAR10 runstatus",
            "'a, b.cnf',1,fast,7,0,ok",
            "'a, b.cnf',1,slow,7,1000,timeout",
            "c.cnf,1,fast,7,12,memout",
            "c.cnf,1,slow,7,?,ok",
        ),
        "feature_values.arff": arff("instance_id repetition n m", "'a, b.cnf',1,3,?", "c.cnf,1,4,5"),
        "feature_costs.arff": arff("instance_id repetition basic probing", "c.cnf,1,0.5,2"),
        "cv.arff": arff("instance_id repetition fold", "'a, b.cnf',1,1", "c.cnf,1,2", "c.cnf,2,1"),
        "description.txt": DESCRIPTION,
    }
    return [saved(text, f"toy/{name}") for name, text in files.items()][0].parent  # noqa: RUF015


def test_the_status_says_how_a_run_ended_and_a_penalty_is_no_time(scenario):
    table = ar.read_table(scenario)

    assert [(run.problem, run.variant, run.seconds, run.status) for run in table.runs] == [
        ("a, b.cnf", "fast", 0, "ok"),
        ("a, b.cnf", "slow", 100, "timeout"),
        ("c.cnf", "fast", 12, "error"),
    ]
    assert "1 run left out" in table.notes[0]


def test_a_scenario_brings_its_cutoff_features_costs_and_folds(scenario):
    table = ar.read_table(scenario)

    assert table.cutoff == 100
    assert table.features == {"a, b.cnf": {"n": 3}, "c.cnf": {"n": 4, "m": 5}}
    assert table.feature_costs == {"c.cnf": 2.5}
    assert table.folds == {"a, b.cnf": 1, "c.cnf": 2}


def test_a_scenario_without_times_says_so(saved):
    path = saved(
        arff("instance_id repetition algorithm accuracy runstatus", "a,1,x,0.9,ok"), "algorithm_runs.arff"
    )

    with pytest.raises(ar.InputError, match="no run times, only accuracy"):
        ar.read_table(path.parent)


def test_another_arff_file_points_to_the_folder(scenario):
    with pytest.raises(ar.InputError, match="Give an ASlib folder"):
        ar.read_table(scenario / "cv.arff")


def test_a_folder_of_something_else_says_what_it_has(scenario):
    with pytest.raises(ar.InputError, match=r"neither a history nor an ASlib scenario.*toy"):
        ar.read_table(scenario.parent)
