import math

import pytest

from adaptive_runtime.adapters._printed import figure, figures


@pytest.mark.parametrize(
    "text",
    [
        "-1500",
        "warming up 3\r\n  -1.5e3 \r\n\r\n",
        "\ufeff-1500.\n",
        "10%\r50%\r-1500",
        "-1.5D+03",
        "\N{MINUS SIGN}1500",
        "\x1b[1;32m-1500\x1b[0m",
        "profit=-1500",
        "Mean profit: -1500 euros",
        "Profit(net) = -1500.",
        '{"profit": -1500, "valid": true, "model": "m1"}',
        '{\n  "profit": -1500\n}\n',
        "{'profit': -1500.0}",
        "[-1500]",
    ],
)
def test_a_result_reads_the_same_however_it_is_printed(text):
    assert figure(text) == -1500


@pytest.mark.parametrize(
    "text", ["1,5", "1,234.5", "1 234", "cost=1,5", "at: 12:30", "on: 2026-01-02", "mask=0x1F", "Done in 3 s"]
)
def test_what_could_be_misread_is_refused_and_quoted(text):
    with pytest.raises(ValueError, match=f"'{text}'"):
        figure(f"7\n{text}\n")


def test_silence_is_named():
    with pytest.raises(ValueError, match="printed nothing"):
        figure(" \n")


def test_nan_is_left_for_the_caller_to_judge():
    assert math.isnan(figure("-nan"))


@pytest.mark.parametrize("text", ["a=1 b=2.5", "a: 1, b: 2.5", "a=1,b=2.5", '{"a": 1, "b": 2.5}'])
def test_several_figures_keep_their_names(text):
    assert figures(text) == {"a": 1, "b": 2.5}


@pytest.mark.parametrize("text", ["1 2.5", "1,2.5", "1;\t2.5", "(1, 2.5)", "[1, 2.5]"])
def test_bare_figures_are_named_by_their_place(text):
    assert figures(text) == {"1": 1, "2": 2.5}


def test_a_named_figure_is_its_last_mention_on_any_line():
    text = "wait=9\nmean power: 3 W\nwait=4 max_wait=20\nbye\n"

    assert list(figures(text, ["wait", "mean power"]).items()) == [("wait", 4), ("mean power", 3)]


@pytest.mark.parametrize("text", ["max_wait=3", "wait=9\nwait=unknown"])
def test_a_named_figure_that_is_missing_at_the_end_is_not_taken_from_elsewhere(text):
    with pytest.raises(ValueError, match="no number for 'wait'"):
        figure(text, "wait")


@pytest.mark.parametrize("names", [None, ["t"]])
@pytest.mark.parametrize(
    "text",
    [
        "t=1s area=3",
        "t=1,100 area=3",
        "l1 t=1 l2 t=3",
        "t: 1 234.5",
        "t: 1\u202f234",
        "t=1'234",
        "t: 900 ms",
        "t: 2 min",
        "t = 1.5 million",
        "t=3 kB",
        "t=1.5 x 10^3",
        '{"t": "1.5", "area": 3}',
    ],
)
def test_a_figure_that_could_be_misread_is_neither_dropped_nor_guessed(text, names):
    with pytest.raises(ValueError, match="The command printed"):
        figures(text, names)


@pytest.mark.parametrize("text", ["1,5 3,25", "1,5;3,25", "1,050"])
def test_commas_that_may_be_within_numbers_do_not_part_them(text):
    with pytest.raises(ValueError, match="comma may be part of a number"):
        figures(text)


def test_a_name_is_not_taken_for_a_unit_nor_a_word_for_a_number():
    assert figures("max=3 min=1 x10=2 k = 4 mode=inferred") == {"max": 3, "min": 1, "x10": 2, "k": 4}


def test_a_name_with_a_unit_reads_that_unit_alone():
    assert (figure("wait: 900 ms", "wait[ms]"), figure("t=2s", "t[s]"), figure("t[0]=5", "t[0]")) == (
        900,
        2,
        5,
    )
    with pytest.raises(ValueError, match="not a number of ms"):
        figure("wait: 1.2 s", "wait[ms]")


def test_a_named_figure_is_read_whatever_else_the_line_holds():
    assert figure("at=12:30 wait=4 took=3 ms", "wait") == 4
