import io
import struct
import time
import tracemalloc

import pytest

import adaptive_runtime as ar
from adaptive_runtime._cli.options.experiment_file import read_experiment_file
from adaptive_runtime._history.frames import frame, scan
from adaptive_runtime._tables import limits

WIDE_ARFF = "@attribute a numeric\n" * 10_001 + "@data\n" + ("12," * 10_000 + "12\n") * 100


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("algorithm_runs.arff", WIDE_ARFF, "columns"),
        ("runs.json", "[" + "{}," * limits.MAX_ROWS + "{}]", "objects and lists"),
        ("runs.csv", "variant,seconds\na,1\n" + "ab," * 1_000_000, "characters in a line"),
    ],
    ids=["ARFF", "JSON", "CSV"],
)
def test_a_file_past_a_limit_is_refused_before_its_cells_are_built(saved, name, text, message):
    path = saved(text, name)
    tracemalloc.start()
    try:
        with pytest.raises(ar.InputError, match=f"{message} and the limit"):
            ar.read_table(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * len(text)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("reach", ["half way", "to the end"])
def test_false_headers_cost_a_few_readings_of_the_file_and_hide_no_earlier_record(tmp_path, reach):
    class Counting(io.FileIO):
        bytes_read = 0

        def read(self, size):
            self.bytes_read += len(data := super().read(size))
            return data

    size = 200 * 5_016
    lengths = [size // 2 + 1 if reach == "half way" else size - 5_016 * n - 16 for n in range(200)]
    junk = b"".join(struct.pack("<4sIII", b"\xc1ARf", n, n ^ 0xFFFFFFFF, 0) + b"x" * 5_000 for n in lengths)
    (tmp_path / "log").write_bytes(frame(b"whole") + junk)

    with Counting(tmp_path / "log") as file:
        assert [found.payload for found in scan(file) if found.payload] == [b"whole"]
    assert file.bytes_read < 5 * size


def test_a_long_exclude_list_takes_no_longer_than_a_few_parsings(saved):
    excluded = ",".join(f"{{y=1,x={x}}}" for x in range(5_000))
    text = f"[variants]\na={{command='sim {{x}}',grid={{y=[1],x={[*range(10_000)]}}},exclude=[{excluded}]}}"
    started = time.process_time()

    variants = read_experiment_file(saved(text, "e.toml"), {}).variants

    assert [variant.options["x"] for variant in variants] == [*range(5_000, 10_000)]
    assert time.process_time() - started < 5


def test_the_limit_on_problems_is_for_all_grids_together(saved):
    small, large = (f"{{grid={{x={[*range(n)]},y={[*range(n)]}}}}}" for n in (30, 316))

    with pytest.raises(ar.InputError, match="more than 100,000 problems"):
        read_experiment_file(saved(f"problems=[{small},{large}]", "e.toml"), {})
