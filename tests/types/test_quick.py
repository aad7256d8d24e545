import dataclasses
import pickle

import msgpack
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history import records
from adaptive_runtime._types.run import Measured, draft_run


def test_a_run_made_quickly_is_the_same_frozen_value():
    variant = ar.Variant("a", version="2", options={"queue": "heap"})
    draft = draft_run("id", "sir", variant, 7, {"size": 1}, "here", 10.0, True, 3, "race")
    run = Measured(1.5, "error", "why", 1.25, 99, 4.0, True).complete(draft, 20.0)

    known = {"probe": True, "id": "id", "replication": 3, "race": "race", "features": {"size": 1}}
    known |= {"options": {"queue": "heap"}, "version": "2", "machine": "here"}
    measured = {"processor_seconds": 1.25, "peak_memory": 99, "setup_seconds": 4.0, "first_call": True}
    assert draft == ar.Run("sir", "a", 7, 0.0, "interrupted", date=10.0, **known)
    assert run == ar.Run("sir", "a", 7, 1.5, "error", error="why", date=20.0, **known, **measured)
    assert run == pickle.loads(pickle.dumps(run)) == records.unpack(records.encode("ended", run)).run
    with pytest.raises(dataclasses.FrozenInstanceError):
        run.seconds = 0


def test_a_record_holds_every_field_of_a_run_in_order():
    names = [field.name for field in dataclasses.fields(ar.Run)]

    assert msgpack.unpackb(records.encode("ended", ar.Run(**{n: n for n in names}))) == ["ended", *names]
