import datetime
from collections import Counter, OrderedDict, defaultdict, namedtuple
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history.codec import pack_result, unpack_result

Peak = namedtuple("Peak", "day height")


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
        Peak(3, (1.5, Peak(1, 2))),
        defaultdict(list, a=[1]),
        [float("nan"), "\udc80"],
    ],
    ids=ascii,
)
def test_a_result_keeps_its_types(result):
    restored = unpack_result(pack_result(result))

    assert (type(restored), repr(restored)) == (type(result), repr(result))


@pytest.mark.parametrize("result", [object(), np.array([{}]), {"deep": [print]}, defaultdict(lambda: 1)])
def test_what_would_need_pickle_is_refused(result):
    with pytest.raises(ar.InputError, match="codec="):
        pack_result(result)


def test_a_named_tuple_whose_class_is_not_at_hand_keeps_its_fields():
    restored = unpack_result(pack_result(namedtuple("Local", "day height")(3, 1.5)))

    assert (restored.day, restored.height, type(restored).__name__) == (3, 1.5, "Local")
