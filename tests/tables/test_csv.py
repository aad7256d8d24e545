import codecs
import io

import pandas as pd
import pytest

import adaptive_runtime as ar
from adaptive_runtime._tables import limits

HEADER = "problem,variant,seed,seconds,status\n"
CLEAN = HEADER + "sir,direct,1,0.25,ok\nsir,réaction,1,1234.5,ok\ngröße 2,direct,2,2000,timeout\n"
EXPECTED = [
    ("sir", "direct", 1, 0.25, "ok"),
    ("sir", "réaction", 1, 1234.5, "ok"),
    ("größe 2", "direct", 2, 2000.0, "timeout"),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
AS_SAVED = {
    "clean": CLEAN,
    "with a byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "in UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "in UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "in Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "with carriage returns": CLEAN.replace("\n", "\r"),
    "with decomposed accents": CLEAN.replace("é", "e\u0301"),
    "with decimal commas": GERMAN,
    "with grouped thousands": GERMAN.replace("1234", "1.234").replace("2000", "2.000"),
    "with quoted decimal commas": CLEAN.replace("0.25", '"0,25"').replace("1234.5", '"1234,5"'),
    "with Excel's hint": "sep=;\n" + GERMAN,
    "with a title": "Timings, March 2025,,,\n\n" + CLEAN,
    "with a comment": "# made by bench.sh\n" + CLEAN,
    "in capitals": CLEAN.replace(HEADER, HEADER.upper()).replace("ok", "OK").replace("timeout", "Timed out"),
    "with spaces": CLEAN.replace(",", " , "),
    "with empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "with an empty column": CLEAN.replace("\n", ",\n"),
    "with other headings": CLEAN.replace(HEADER, "Instance,Solver,Seed,Run time (s),Outcome\n"),
    "joined end to end": CLEAN.replace("größe", "\ufeff" + HEADER + "größe"),
    "with a total": CLEAN + "Total,,,3234.75,\n",
    "with a row commented out": CLEAN + "#sir,direct,3,999,ok\n",
    "with a wall time": CLEAN.replace("seconds", "walltime_s"),
    "with seeds as floats": CLEAN.replace(",1,", ",1.0,"),
    "with units in the cells": CLEAN.replace("0.25", "250 ms").replace("2000", "0:33:20"),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(rows, form):
    assert rows(AS_SAVED[form]) == EXPECTED


def test_only_variant_and_seconds_are_needed(rows):
    assert rows("variant,seconds\na,1.5\n", problem="sir") == [("sir", "a", None, 1.5, "ok")]


@pytest.mark.parametrize(
    "text", ["variant,time (ms)\na,250\n", "variant,time\n,[ms]\na,250\n", "problem,a\n,ms\np,250\n"]
)
def test_a_unit_in_or_under_the_header_is_applied(rows, text):
    assert [seconds for *_, seconds, _ in rows(text)] == [0.25]


def test_one_column_per_variant_keeps_gaps_timeouts_and_failures_apart(saved):
    text = ",RK45,BDF (ms),Remarks\nvdp,>60,500,stiff\nlorenz,0.1,,\nheat,crashed,n/a,check\n"

    table = ar.read_table(saved(text))

    assert [(run.problem, run.variant, run.seconds, run.status) for run in table.runs] == [
        ("vdp", "RK45", 60, "timeout"),
        ("vdp", "BDF", 0.5, "ok"),
        ("lorenz", "RK45", 0.1, "ok"),
        ("heat", "RK45", 0, "error"),
    ]
    notes = " ".join(table.notes)
    assert "2 runs left out for want of a time (line 3, 4)" in notes
    assert "not used: Remarks" in notes
    assert "2 of the 6 pairs" in notes


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "-", "#N/A"])
def test_a_gap_is_reported_and_never_read_as_zero(saved, gap):
    table = ar.read_table(saved(CLEAN.replace("0.25", gap)))

    assert [run.seconds for run in table.runs] == [1234.5, 2000]
    assert "1 run left out for want of a time (line 2)" in table.notes[0]


def test_a_last_problem_that_is_called_sum_is_no_total(rows):
    assert rows(CLEAN + "sum,direct,1,3,ok\n")[-1] == ("sum", "direct", 1, 3, "ok")


def test_a_number_with_two_readings_needs_the_decimal_mark(rows):
    text = "variant;seconds\na;1,234\n"

    with pytest.raises(ar.InputError, match=r'line 2: seconds is "1,234", which could be 1\.234 or 1234'):
        rows(text)
    assert [rows(text, decimal=mark)[0][3] for mark in ",."] == [1.234, 1234]


def test_another_code_page_needs_its_name(rows):
    data = "variant,seconds\n1 прямой метод,1\n".encode("cp1251")

    with pytest.raises(ar.InputError, match=r"line 2 is not UTF-8.*--encoding"):
        rows(data)
    assert rows(data, encoding="cp1251")[0][1] == "1 прямой метод"


def test_a_cutoff_turns_longer_runs_into_timeouts(rows):
    assert [row[3:] for row in rows(CLEAN, cutoff=60)] == [(0.25, "ok"), (60, "timeout"), (60, "timeout")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "a header and no rows"),
        (CLEAN.removeprefix(HEADER), "no header"),
        ("problem,variant,seed\nsir,a,1\n", "no seconds column"),
        (CLEAN.replace("0.25", "-1"), "line 2: .* negative"),
        (CLEAN.replace("0.25", "inf"), "line 2: .* not a finite number"),
        (CLEAN.replace("0.25", "1e999"), "line 2: .* too large"),
        (CLEAN.replace("0.25", "1:02"), "line 2: .* hours and minutes, or minutes and seconds"),
        ("threads,a,b\n2,41,33\n1,80,60\n", "whole numbers under 'threads' could be problems"),
        ("threads,a,b\n1,4.1,3\n1,4.2,3\n", "whole numbers under 'threads' could be problems"),
        ("variant,seconds,success\na,1,true\na,1,maybe\n", "line 3: .* neither true nor false"),
        (CLEAN.replace("0.25", "0,25"), "line 2 has 6 cells"),
        (CLEAN.replace("timeout", "maybe"), "line 4: .* not a status"),
        (CLEAN.replace("2000", ""), "line 4: a timeout has no time"),
        (CLEAN.replace("réaction", '"réaction'), "line 3: a quote is never closed"),
        (CLEAN.replace("réaction", ""), "line 3: the variant is empty"),
        (b"PK\x03\x04...", "workbook"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place_and_cause(rows, content, message):
    with pytest.raises(ar.InputError, match=message):
        rows(content)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "\n" * (limits.MAX_ROWS + 1), "rows and the limit is 2,000,000"),
        (("x," * limits.MAX_COLUMNS + "x\n") * 2, "columns and the limit is 10,000"),
        ("x," * 9_000 + "x\n" + "1\n" * 9_000, "cells and the limit is 50,000,000"),
        (HEADER + "x" * 200_000 + ",a,1,1,ok\n", "longer than the limit"),
    ],
    ids=["rows", "columns", "cells", "characters"],
)
def test_input_past_a_limit_is_refused(rows, text, message):
    with pytest.raises(ar.InputError, match=message):
        rows(text)


def test_a_huge_file_is_refused_unread(saved):
    with (path := saved(CLEAN)).open("ab") as file:
        file.truncate(2**36)

    with pytest.raises(ar.InputError, match="limit of 256 MiB"):
        ar.read_table(path)


def test_a_data_frame_reads_as_its_file_does(saved):
    assert ar.read_table(pd.read_csv(io.StringIO(CLEAN))).runs == ar.read_table(saved(CLEAN)).runs


def test_a_run_made_by_hand_is_checked_too():
    with pytest.raises(ar.InputError, match="The time of the run of 'a' on 'sir' is nan"):
        ar.read_table([ar.Run("sir", "a", 1, float("nan"))])


def test_features_are_matched_to_problems_whatever_their_letter_case(saved):
    features = "Model;species;kind;feature_seconds\nSIR;3,5;Stiff;0,5\nGröße 2;;stiff;2\nother;1;mild;1\n"

    table = ar.read_table(saved(CLEAN), saved(features, "features.csv"))

    assert table.features == {"sir": {"species": 3.5, "kind=Stiff": 1}, "größe 2": {"kind=Stiff": 1}}
    assert table.feature_costs == {"sir": 0.5, "größe 2": 2}
    assert "1 value missing" in table.notes[0]


def test_features_of_other_problems_are_refused(saved):
    with pytest.raises(ar.InputError, match=r"They are for lotka; the runs are of sir"):
        ar.read_table(saved(CLEAN), {"lotka": {"species": 2}})


@pytest.mark.parametrize(
    ("columns", "cells", "statuses"),
    [
        ("error", ["", "Segmentation fault", "None"], "ok error ok"),
        ("error", ["False", "True"], "ok error"),
        ("error", ["1e-6", "1", "0", "diverged"], "ok ok ok error"),
        ("error", ["3", "3", "3", "diverged"], "ok ok ok error"),
        ("error", ["0.5", "diverged", "diverged"], "ok error error"),
        ("error", ["", "139", "killed", "killed"], "ok error error error"),
        ("error", ["0", "1", "killed"], "ok error error"),
        ("success", ["1", "0"], "ok error"),
        ("Timed out", ["no", "yes"], "ok timeout"),
        (
            "exit_code",
            ["0", "20", "139", "-9", "124", "0:9", "SIGKILL"],
            "ok ok error error timeout error error",
        ),
        ("success,timed_out", ["False,True", "False,False"], "timeout error"),
        ("status,exit_code", ["ok,1", ",1"], "ok error"),
    ],
)
def test_a_crash_is_no_success_whichever_column_tells_of_it(saved, columns, cells, statuses):
    table = ar.read_table(saved(f"variant,seconds,{columns}\n" + "".join(f"a,1,{cell}\n" for cell in cells)))

    assert [run.status for run in table.runs] == statuses.split()
    assert "read as failed or stopped" in table.notes[0]


def test_an_accuracy_is_not_kept_as_a_message(saved):
    table = ar.read_table(saved("variant,seconds,error\na,1,1e-6\na,2,diverged\n"))

    assert [run.error for run in table.runs] == ["", "diverged"]


@pytest.mark.parametrize(("column", "cell"), [("error", "1e-6"), ("timeout", "60 s"), ("timeout", "1")])
def test_an_accuracy_or_a_time_limit_is_no_failure(saved, column, cell):
    table = ar.read_table(saved(f"variant,seconds,{column}\na,0.5,{cell}\n"))

    assert (table.runs[0].status, table.runs[0].error) == ("ok", "")
    assert f"not used: {column}" in table.notes[0]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("1m2.5s", 62.5),
        ("1h 2m 3s", 3_723),
        ("1:02.50", 62.5),
        ("1-02:03:04", 93_784),
        ("1 day, 2:03:04", 93_784),
    ],
)
def test_times_are_read_as_shells_and_schedulers_print_them(rows, cell, seconds):
    for header in ("variant,elapsed", "problem,a"):
        assert rows(f'{header}\nx,"{cell}"\n')[0][3] == seconds


def test_a_data_frame_may_hold_timedeltas():
    frame = pd.DataFrame({"variant": list("abc"), "time": pd.to_timedelta([1.5, 90_000, None], unit="s")})

    assert [run.seconds for run in ar.read_table(frame).runs] == [1.5, 90_000]


def test_a_named_index_holds_problems_even_if_they_are_numbers():
    table = ar.read_table(pd.DataFrame({"a": [5.0, 50], "b": [7.0, 30]}, index=pd.Index([1, 2], name="size")))

    assert (table.problems, table.variants) == (("1", "2"), ("a", "b"))


def test_a_first_column_of_whole_numbers_holds_times_if_it_has_a_unit(rows):
    assert [row[1] for row in rows("a (s),b\n1,80\n2,41\n")] == list("abab")


@pytest.mark.parametrize("body", ["#1,a,1\n#2,a,2\n", '"#1",a,1\nsir,a,2\n'])
def test_a_name_may_start_with_a_hash_if_all_do_or_it_is_quoted(rows, body):
    assert rows("problem,variant,seconds\n" + body)[0][0] == "#1"


def test_a_cap_is_no_cutoff():
    runs = [ar.Run("p", "a", 1, 1.0), ar.Run("p", "b", 2, 1.5, "timeout", capped=True)]

    assert ar.read_table(runs).cutoff is None


def test_a_date_in_another_form_gets_a_note_with_the_form_to_use(tmp_path):
    (tmp_path / "runs.csv").write_text("variant,seconds,date\na,1,01/02/2026\n")

    table = ar.read_table(tmp_path / "runs.csv")

    assert table.runs[0].date is None
    [note] = table.notes
    assert 'line 2: date is "01/02/2026", which is not a date such as 2025-01-31' in note
