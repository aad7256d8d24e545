import contextlib
import csv
import dataclasses
import sqlite3

import pandas as pd
import pytest

import adaptive_runtime as ar

TEXT = "problem,variant,seconds,status\nsir,a,2,ok\nsir,a,2,ok\nsir,b,1,ok\nsir,c,60,timeout\n"
FORMULAS = ["=1+1", "+x", "-O2", "@SUM(A1)", "'=quoted", '=HYPERLINK("x","y, z")']
DETAILED = ar.Run(
    "sir",
    "m=1",
    7,
    0.1 + 0.2,
    "error",
    probe=True,
    capped=True,
    replication=3,
    features={"species": -2.5, "kind=stiff": 1, "size=5": 1, "solver=none": 1},
    options={"m": 1, "fast": True, "queue": "heap"},
    version="2",
    processor_seconds=0.125,
    peak_memory=2**33,
    error='line 1\n"line, 2"',
    machine="node-1",
    date=1_700_000_000.25,
    host="h",
    slowness=1.5,
)


def test_imported_runs_inform_a_runtime(cli, saved, tmp_path):
    assert cli("history", "import", saved(TEXT), tmp_path / "h", "--json").json["added"] == 4

    with ar.Runtime(["a", "b", "c"], history=tmp_path / "h") as runtime:
        counts = {row.variant: (row.runs, row.censored) for row in runtime.standings("sir")}
    assert counts == {"a": (2, 0), "b": (1, 0), "c": (1, 1)}


def test_importing_twice_adds_nothing(saved, tmp_path):
    header, *lines = TEXT.splitlines()
    ar.import_table(saved(TEXT), tmp_path / "h")
    files = sorted((tmp_path / "h").iterdir())

    again = ar.import_table(saved("\n".join([header, *reversed(lines)])), tmp_path / "h")

    assert (again.added, again.already_there) == (0, 4)
    assert sorted((tmp_path / "h").iterdir()) == files


def test_a_file_that_has_grown_adds_only_its_new_rows(saved, tmp_path):
    added = [ar.import_table(saved(TEXT + "sir,a,2,ok\n" * n), tmp_path / "h").added for n in range(3)]

    assert added == [4, 1, 1]


def test_another_files_timeout_is_not_mistaken_for_a_known_one(saved, tmp_path):
    ar.import_table(saved(TEXT), tmp_path / "h")

    assert ar.import_table(saved(TEXT.replace("a,2", "a,2.5")), tmp_path / "h").added == 4


def test_a_corrected_copy_of_a_file_without_seeds_is_warned_of(saved, tmp_path):
    ar.import_table(saved(TEXT), tmp_path / "h")

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="2 of the runs added .* count twice"):
        ar.import_table(saved(TEXT.replace("b,1", "b,1.5")), tmp_path / "h")


@pytest.mark.parametrize("difference", [{"machine": "cluster"}, {"date": 1.8e9}])
def test_an_equal_run_of_another_machine_or_day_is_another_run(tmp_path, difference):
    first = ar.Run("p", "a", 1, 60, "timeout", machine="laptop", date=1.7e9)
    second = dataclasses.replace(first, **difference)

    assert [ar.import_table([run], tmp_path).added for run in (first, second, second)] == [1, 1, 0]


def test_an_export_whose_dates_were_rewritten_is_known_by_its_ids(tmp_path):
    ar.import_table([DETAILED], tmp_path)
    [exported] = ar.read_table(tmp_path).runs

    assert ar.import_table([dataclasses.replace(exported, date=None)], tmp_path).added == 0


def test_files_whose_seeds_overlap_add_each_run_once(tmp_path):
    runs = [ar.Run("sir", "a", seed, seed / 7) for seed in range(10)]

    assert [ar.import_table(part, tmp_path).added for part in (runs[:6], runs[3:])] == [6, 4]


def test_a_faulty_table_imports_nothing(cli, saved, tmp_path):
    printed = cli("history", "import", saved(TEXT + "sir,a,fast,ok\n"), tmp_path / "h")

    assert (printed.code, (tmp_path / "h").exists()) == (2, False)
    assert "line 6" in printed.err


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_an_export_reads_back_as_it_was(cli, tmp_path, name):
    names = sorted([*FORMULAS, "#1"])
    runs = [*(ar.Run(text, text, None, 1.234, machine="m") for text in names), DETAILED]
    ar.import_table(runs, tmp_path / "h")

    assert cli("history", "export", tmp_path / "h", "--output", tmp_path / name).code == 0

    assert [dataclasses.replace(run, id="") for run in ar.read_table(tmp_path / name).runs] == runs
    assert ar.import_table(tmp_path / name, tmp_path / "h").added == 0


def test_no_text_in_exported_csv_is_a_formula(tmp_path):
    runs = [ar.Run(text, "a", 1, 1, "error", error=f"\t{text}", options={"o": text}) for text in FORMULAS]

    ar.export_table([*runs, DETAILED], tmp_path / "out.csv")

    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@\t"))] == ["-2.5"]


def test_an_sqlite_export_can_be_queried(saved, tmp_path):
    for _ in range(2):
        ar.export_table(saved(TEXT), tmp_path / "out.sqlite")

    with contextlib.closing(sqlite3.connect(tmp_path / "out.sqlite")) as database:
        totals = database.execute("SELECT variant, sum(seconds) FROM runs GROUP BY variant").fetchall()
    assert totals == [("a", 4), ("b", 1), ("c", 60)]


def test_an_sqlite_export_replaces_its_own_table_and_no_other(tmp_path):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "mine.sqlite")) as database:
        database.executescript("CREATE TABLE runs (x); INSERT INTO runs VALUES (42);")
        with pytest.raises(ar.InputError, match="no export"):
            ar.export_table([DETAILED], path)
        database.execute("ALTER TABLE runs RENAME TO mine")

    assert ar.export_table([DETAILED], path) == path

    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT x, variant FROM mine, runs").fetchall() == [(42, "m=1")]


def test_a_feature_of_text_is_exported_as_one_column(tmp_path):
    runs = [ar.Run(f"p{n}", "a", 1, 1, features={f"path=/data/{n}.xml": 1}) for n in range(50)]

    path = ar.export_table(runs, tmp_path / "out.csv")

    assert list(pd.read_csv(path).filter(like="feature")) == ["feature.path"]
    assert ar.read_table(path).runs == runs


def test_records_read_back_as_their_runs():
    table = ar.read_table([DETAILED, ar.Run("p", "a", 1, 1.234)])

    assert ar.read_table(table.records()).runs == table.runs


def test_records_load_straight_into_pandas():
    frame = pd.DataFrame(ar.read_table([DETAILED, ar.Run("p", "a", 1, 2)]).records())

    assert frame["date"].dt.year[0] == 2023
    assert frame[["seconds", "option.queue", "feature.species"]].iloc[0].tolist() == [0.1 + 0.2, "heap", -2.5]


@pytest.mark.parametrize(
    ("name", "message"),
    [("out.xlsx", "does not end in"), ("no/out.csv", "does not exist"), ("runs.csv", "would be lost")],
)
def test_an_export_to_a_bad_place_changes_nothing(cli, saved, tmp_path, name, message):
    printed = cli("history", "export", path := saved(TEXT), tmp_path / name)

    assert printed.code == 2
    assert message in printed.err
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], TEXT)
