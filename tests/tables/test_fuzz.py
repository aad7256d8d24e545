"""Whatever a file holds, reading it gives a table that can be stored, or an InputError."""

import math
import os
import random

import msgpack
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history import records

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 300))
RUNS = "problem,variant,seed,seconds,status\nsir,a,1,0.25,ok\nsir,b,2,>60,timeout\nx,a,3,1e3,error\n"
ARFF = "@attribute instance_id x\n@attribute repetition x\n"
SAMPLES = {
    "runs.csv": RUNS,
    "wide.csv": "Title;;\n;a;b (ms)\nsir;1,5;2\nx;>3;1.234,5\nTotal;1;2\n",
    "export.csv": "variant,seconds,probe,cost,peak_memory,slowness,date,option.k,feature.n\n"
    "a,1,true,2,3,1,2025-01-31T12:00:00Z,4,5\n",
    "endings.csv": "variant,walltime,exit_code,error,timed_out,feature.kind\n"
    "a,1m2.5s,0,,no,stiff\n#a,1:02.50,0:9,,no,x\nb,1-02:03:04,139,crashed,yes,mild\n",
    "features.csv": "problem,n,kind,feature_seconds\nsir,3,stiff,0.5\nx,,true,1\n",
    "times.json": '{"results":[{"command":"a 1","times":[1,2],"exit_codes":[0,1],'
    '"parameters":{"problem":"1"}}]}',
    "runs.jsonl": '{"variant":"a","seconds":1,"seed":2}\n{"variant":"b","seconds":null,"status":"error"}\n',
    "algorithm_runs.arff": ARFF + "@attribute algorithm x\n@attribute runtime x\n@attribute runstatus {ok}\n"
    "@data\n'a,b',1,x,2.5,ok\nc,1,x,?,timeout\n",
    "feature_values.arff": ARFF + "@attribute 'n m' numeric\n@data\n'a,b',1,3\nc,1,?\nc,2,1\n",
    "feature_costs.arff": ARFF + "@attribute p numeric\n@attribute q numeric\n@data\nc,1,1,2\n",
    "cv.arff": ARFF + "@attribute fold numeric\n@data\n'a,b',1,1\nc,1,2\n",
    "description.txt": "performance_measures: [runtime]\nperformance_type:\n- runtime\n"
    "algorithm_cutoff_time: 5\n",
}
WORDS = "nan inf -1 1e999 1e308 1e-320 ² ٣ 1_0 1,234 .. ms > 9:59:59 null [] {} sep= @data seconds \\ud800"
PIECES = [
    *(word.encode() for word in [*WORDS.split(), *",;\t|\n\r\"'\\ #%?-=:\0\ufeff\u2028", "9" * 5_000]),
    *(b"\xff\xfe", b"\xe9", b"\x81", b""),
]


def damaged(text, rng):
    data = text.encode()
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 2, 5, 40])
        data = data[:start] + rng.choice([*PIECES, rng.randbytes(3), data[other : other + 30]]) + data[end:]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_sound_table_or_an_input_error(saved, tmp_path, name):
    for other, text in SAMPLES.items():
        saved(text, other)
    path = tmp_path if name.endswith((".arff", ".txt")) else tmp_path / name
    sources = (tmp_path / "runs.csv", path) if name == "features.csv" else (path,)
    rng, tables = random.Random(name), []
    for _ in range(ROUNDS):
        saved(damaged(SAMPLES[name], rng), name)
        try:
            table = ar.read_table(*sources)
        except ar.InputError:
            continue
        tables.append(len(table.runs))
        assert all(0 <= cost < math.inf for cost in table.feature_costs.values())
        for run in table.runs:
            assert run.problem.strip()
            assert run.variant.strip()
            assert records.decode(msgpack.unpackb(records.encode("ended", run))).run.seconds >= 0

    assert min(tables) > 0
    assert len(tables) > ROUNDS / 50
