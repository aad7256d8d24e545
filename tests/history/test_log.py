import os
import resource
import shutil
import warnings

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

import adaptive_runtime as ar
from adaptive_runtime._history.frames import frame
from adaptive_runtime._history.reading import read_runs
from adaptive_runtime._history.snapshot import Snapshot
from adaptive_runtime._history.upkeep import check_history, merge_histories

TELLER = """
import itertools, sys
import adaptive_runtime as ar

with ar.Runtime(["a", "b"], history="runs") as runtime:
    for _ in itertools.islice(itertools.count(), int(sys.argv[1])):
        runtime.tell(choice := runtime.ask(), 1.0)
        print(choice.id, flush=True)
"""


def record(folder, seconds):
    """Tell these times. Gives the segment, and its size after each."""
    before, sizes = set(folder.glob("*.runs")), []
    with ar.Runtime(["a"], history=folder) as runtime:
        (segment,) = set(folder.glob("*.runs")) - before
        for value in seconds:
            runtime.tell(runtime.ask(), value)
            sizes.append(segment.stat().st_size)
    return segment, sizes


def told(folder):
    return [run.seconds for run in read_runs(folder) if run.status == "ok"]


def test_a_record_holds_what_is_known_of_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("ADAPTIVE_RUNTIME_MACHINE", "node-7")
    with ar.Runtime([ar.Variant("a", version="2", options={"queue": "heap"})], history=tmp_path) as runtime:
        choice = runtime.ask("sir", {"species": 3})
        runtime.tell(choice, 1.5, "timeout", processor_seconds=1.25, peak_memory=10**9, setup_seconds=4.0)

    (run,) = read_runs(tmp_path)
    assert (run.problem, run.features, run.seed) == ("sir", {"species": 3}, choice.seed)
    assert (run.variant, run.options, run.version, run.machine) == ("a", {"queue": "heap"}, "2", "node-7")
    assert (run.status, run.seconds, run.processor_seconds) == ("timeout", 1.5, 1.25)
    assert (run.peak_memory, run.setup_seconds) == (10**9, 4.0)


def test_a_log_cut_at_any_byte_gives_its_whole_records_and_takes_more(tmp_path):
    segment, sizes = record(tmp_path, [1.0, 2.0, 3.0])
    whole = segment.read_bytes()

    for cut in range(len(whole) + 1):
        segment.write_bytes(whole[:cut])
        kept = [1.0, 2.0, 3.0][: sum(size <= cut for size in sizes)]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert told(tmp_path) == kept
        if cut % 50 == 0:
            later, _ = record(tmp_path, [9.0])
            assert told(tmp_path) == [*kept, 9.0]
            later.unlink()


def test_damage_to_any_byte_is_reported_and_costs_one_record_at_most(tmp_path):
    segment, sizes = record(tmp_path, [1.0, 2.0, 3.0])
    whole = segment.read_bytes()

    for place in range(sizes[1]):
        segment.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        with pytest.warns(ar.AdaptiveRuntimeWarning, match=f"{segment.name}: bytes .* are damaged"):
            assert told(tmp_path) in ([1.0, 2.0, 3.0], [1.0, 3.0], [2.0, 3.0])
        (damage,) = check_history(tmp_path).damage
        assert damage.start <= place < damage.end


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=5)
    | st.binary(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=6), inner, max_size=3),
    max_leaves=8,
)


@given(st.data())
def test_no_record_however_odd_stops_the_rest_from_being_read(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("fuzz")
    segment, (first, _) = record(folder, [1.0, 2.0])
    whole = segment.read_bytes()
    start = whole.rindex(frame(b"")[:4])
    fields = msgpack.unpackb(whole[start + len(frame(b"")) :])
    fields[data.draw(st.integers(0, len(fields) - 1))] = data.draw(VALUES)
    odd = data.draw(st.binary() | st.sampled_from([fields, fields[:5]]).map(msgpack.packb).map(frame))
    segment.write_bytes(whole[:first] + odd + whole[first:])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ar.AdaptiveRuntimeWarning)
        with ar.Runtime(["a"], history=folder) as runtime:
            assert runtime.standings()[0].runs >= 2
            assert runtime.ask().variant == "a"
        assert {1.0, 2.0} <= set(told(folder))


def test_a_newer_format_is_refused_by_number_and_left_untouched(tmp_path):
    record(tmp_path, [1.0])
    (tmp_path / "future.runs").write_bytes(frame(msgpack.packb({"format": 99})) + b"anything")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    with pytest.raises(ar.HistoryError, match=r"format 99.*Upgrade"):
        ar.Runtime(["a"], history=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_processes_share_a_folder_and_sigkill_loses_nothing_acknowledged(python, tmp_path):
    killed, other = python(TELLER, 10**9), python(TELLER, 300)
    acknowledged = [killed.stdout.readline().strip() for _ in range(200)]
    killed.kill()
    acknowledged += killed.stdout.read().split("\n")[:-1] + other.stdout.read().split()

    assert set(acknowledged) <= {run.id for run in read_runs(tmp_path / "runs") if run.status == "ok"}
    with ar.Runtime(["a", "b"], history=tmp_path / "runs") as runtime:
        assert sum(standing.runs for standing in runtime.standings()) >= len(acknowledged) >= 500


@pytest.mark.parametrize("sync", [False, True])
def test_a_run_is_put_on_disk_without_closing(tmp_path, monkeypatch, eventually, sync):
    sizes_synced, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (sizes_synced.append(os.fstat(file).st_size), fsync(file)))

    with ar.Runtime(["a"], history=tmp_path, sync=sync) as runtime:
        runtime.tell(runtime.ask(), 1.0)
        size = next(tmp_path.glob("*.runs")).stat().st_size
        assert eventually(lambda: size in sizes_synced, seconds=0 if sync else 10)


def test_a_full_disk_refuses_a_tell_which_can_be_made_again(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with ar.Runtime(["a"], history=tmp_path) as runtime:
        choice = runtime.ask()
        resource.setrlimit(
            resource.RLIMIT_FSIZE, (next(tmp_path.glob("*.runs")).stat().st_size + 9, limits[1])
        )
        try:
            with pytest.raises(ar.HistoryError, match=r"Cannot write to the history.*Free some space"):
                runtime.tell(choice, 1.0)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert runtime.tell(choice, 1.0)

    assert (told(tmp_path), check_history(tmp_path).damage) == ([1.0], ())


def test_a_folder_that_cannot_be_written_gets_a_clear_error():
    with pytest.raises(ar.HistoryError, match="a folder that you can write to"):
        ar.Runtime(["a"], history="/proc/runs")


def test_a_snapshot_changes_nothing_that_is_known_and_may_be_deleted_or_damaged(tmp_path):
    def standings():
        with ar.Runtime(["a"], history=tmp_path) as runtime:
            return runtime.standings()

    record(tmp_path, [1.0 + i % 7 for i in range(1_500)])
    record(tmp_path, [2.0] * 10)
    (snapshot,) = tmp_path.glob("*.snapshot")
    from_snapshot = standings()
    snapshot.write_bytes(snapshot.read_bytes()[:-1])
    despite_damage = standings()
    snapshot.unlink()

    assert from_snapshot == despite_damage == standings()
    assert from_snapshot[0].runs == 1_510


def test_merging_is_copying_and_takes_what_has_been_appended_since(tmp_path):
    here, there, both = (tmp_path / name for name in ("here", "there", "both"))
    record(here, [1.0])
    segment, sizes = record(there, [2.0, 3.0])
    both.mkdir()
    (both / segment.name).write_bytes(segment.read_bytes()[: sizes[0]])

    assert merge_histories([here, there], both).copied == 2
    assert merge_histories([here, there, both], both).copied == 0
    assert told(both) == [1.0, 2.0, 3.0]


def test_experiments_merge_unless_they_differ(tmp_path):
    def replicate(history, seed):
        options = {"workers": 0, "seed": seed, "history": tmp_path / history, "experiment": "e"}
        return ar.replicate({"a": lambda problem, seed: seed}, "sir", 3, **options)

    replicate("one", 1), replicate("two", 2)
    merge_histories([tmp_path / "one"], tmp_path / "both")
    shutil.rmtree(tmp_path / "one")

    assert replicate("both", 1).resumed == 3
    with pytest.raises(ar.InputError, match="experiment 'e', with another seed"):
        merge_histories([tmp_path / "two"], tmp_path / "both")
    assert len(told(tmp_path / "both")) == 3


def test_a_writer_that_never_closes_leaves_a_snapshot_that_agrees_with_its_log(tmp_path, monkeypatch):
    monkeypatch.setattr("adaptive_runtime._history.log.MAX_RUNS_WITHOUT_SNAPSHOT", 1_000)
    with ar.Runtime(["a", "b"], history=tmp_path, seed=1) as writer:
        for number in range(2_500):
            writer.tell(writer.ask(), 1.0 + number % 3)

        assert Snapshot.load(tmp_path, "wall").evidence.get("default").runs == 2_000
        with ar.Runtime(["a", "b"], history=tmp_path) as reader:
            assert list(reader.standings()) == list(writer.standings())


def test_an_error_that_is_not_unicode_is_recorded(tmp_path):
    with ar.Runtime(["a"], history=tmp_path) as runtime:
        runtime.tell(runtime.ask(), 1.0, "error", error="no file \udce9.xml")

    assert ar.read_table(tmp_path).runs[0].error == "no file \\udce9.xml"
