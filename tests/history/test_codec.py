import datetime
import subprocess
import sys
from collections import Counter, OrderedDict
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history.codec import pack_result, unpack_result
from adaptive_runtime._history.fingerprint import fingerprint


@pytest.mark.parametrize(
    "result",
    [
        {1: (2.0, [3, None]), (4, "five"): b"six", "set": {7}},
        np.random.SeedSequence(2**100).entropy,
        -(2**70),
        np.int64(3),
        np.float32(0.1),
        np.float64(0.1),
        np.bool_(True),
        np.arange(6, dtype=np.int16).reshape(2, 3).T,
        np.zeros(2, dtype=[("time", "f8"), ("S", "i4")]),
        [1 + 2j, Decimal("0.1"), Fraction(1, 3), range(3), Path("a/b"), frozenset([1])],
        [Counter("aab"), OrderedDict(b=1, a=2), datetime.date(2020, 2, 29), datetime.datetime(2020, 1, 2, 3)],
        [float("nan"), "\udc80"],
    ],
    ids=ascii,
)
def test_a_result_keeps_its_types(result):
    restored = unpack_result(pack_result(result))

    assert (type(restored), repr(restored)) == (type(result), repr(result))


@pytest.mark.parametrize("result", [object(), np.array([{}]), {"deep": [print]}])
def test_what_would_need_pickle_is_refused(result):
    with pytest.raises(ar.InputError, match="codec="):
        pack_result(result)


def test_a_fingerprint_is_the_same_in_every_process():
    value = "{'b': {'x', 'y', 'z'}, 'a': [1.0, None]}"
    script = f"from adaptive_runtime._history.fingerprint import fingerprint; print(fingerprint({value}))"
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)

    assert elsewhere.stdout.strip() == fingerprint({"a": [1.0, None], "b": {"z", "y", "x"}})


def test_a_fingerprint_sees_into_objects_arrays_and_closures():
    class Model:
        def __init__(self, rate):
            self.rates = np.full(5_000, 1.0)
            self.rates[2_500] = rate

    def closure(rate):
        return lambda: rate

    for make in (Model, closure):
        assert fingerprint(make(1.0)) == fingerprint(make(1.0)) != fingerprint(make(2.0))
