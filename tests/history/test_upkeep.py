import pytest

import adaptive_runtime as ar
from adaptive_runtime._history import upkeep
from adaptive_runtime._history.upkeep import check_history, merge_histories

pytestmark = pytest.mark.usefixtures("in_a_folder_of_its_own")

UNSEEDED = [ar.Run("p", "a", None, 1.25), ar.Run("p", "b", None, 2.5), ar.Run("p", "c", None, 60, "timeout")]


def record(history, *times):
    with ar.Runtime(["a"], history=history) as runtime:
        for seconds in times:
            runtime.tell(runtime.ask(), seconds)


def test_runs_that_came_by_export_and_import_are_refused_and_the_remedy_works():
    record("one", 1.0, 2.0)
    ar.import_table(ar.export_table("one", "runs.csv"), "two")
    record("one", 3.0)

    with pytest.raises(ar.InputError, match=r"^2 runs of .* would count twice"):
        merge_histories(["one"], "two")
    assert check_history("two").runs == 2
    assert ar.import_table(ar.export_table("one", "runs.csv"), "two").added == 1


def test_two_sources_that_imported_one_table_are_refused(tmp_path):
    for history in ("one", "two"):
        ar.import_table(UNSEEDED, history)

    with pytest.raises(ar.InputError, match=r"^3 runs of"):
        merge_histories(["one", "two"], "both")
    assert not (tmp_path / "both").exists()


def test_a_table_that_was_imported_on_two_machines_is_merged_with_a_warning():
    for history in ("one", "two"):
        ar.import_table(UNSEEDED, history, machine=history)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match=r"^3 of the runs .* count twice"):
        merge_histories(["one"], "two")
    assert check_history("two").runs == 6


@pytest.mark.parametrize("seed", [None, 1])
def test_runs_that_are_alike_by_chance_are_merged(seed):
    alike = [*(ar.Run("p", name, seed, 60, "timeout") for name in "aab"), ar.Run("p", "c", None, 1.0)]
    ar.import_table([*alike, ar.Run("p", "c", None, 2.0)], "one")
    ar.import_table([*alike, ar.Run("p", "c", None, 3.0)], "two")
    merge_histories(["one"], "two")

    assert check_history("two").runs == 10


def test_no_runs_are_read_if_there_is_nothing_to_copy_or_to_compare_with(monkeypatch):
    record("one", 1.0)
    monkeypatch.delattr(upkeep, "all_runs")
    monkeypatch.delattr(upkeep, "dated_content")

    assert merge_histories(["one"], "two").copied == 1
    record("one", 2.0)
    assert merge_histories(["one"], "two").copied == 1
    record("two", 3.0)
    assert merge_histories(["one"], "two").copied == 0
