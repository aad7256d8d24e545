"""A replication that its cap stopped is run again, once."""

import pytest

from adaptive_runtime._history import log

VARIANTS = ["a", "b", "c"]


def stop_one(api, **more):
    while (choice := api.post("ask", variants=VARIANTS, same_result=True, **more))["cap"] is None:
        api.post("tell", id=choice["id"], seconds=1)
    api.post("tell", id=choice["id"], seconds=choice["cap"], status="timeout")
    return choice["seed"]


def next_seeds(api, **more):
    return [choice["seed"] for choice in api.post("ask-batch", count=5, **more)["choices"]]


def test_a_stopped_replication_gets_its_seed_again(serve):
    api = serve(history=None)
    stopped = stop_one(api)

    assert [seed == stopped for seed in next_seeds(api)] == [True, False, False, False, False]


def test_it_does_so_after_sigkill_but_not_after_a_second(launch):
    def restarted(api):
        api.process.kill()
        api.process.wait()
        return launch()

    stopped = stop_one(api := launch())

    assert [run.seed for run in api.runs() if run.capped] == [stopped]
    assert next_seeds(api := restarted(api)).count(stopped) == 1
    assert stopped not in next_seeds(restarted(api))


def test_a_snapshot_keeps_what_is_owed(serve, monkeypatch):
    monkeypatch.setattr(log, "RUNS_WORTH_A_SNAPSHOT", 1)
    stopped = stop_one(api := serve())
    api.stop()

    assert list(api.history.rglob("*.snapshot"))
    assert next_seeds(serve())[0] == stopped


def test_a_stop_that_is_told_after_a_restart_is_redone(serve):
    api = serve()
    api.run(VARIANTS)
    choice = api.post("ask", same_result=True)
    api.stop()
    api = serve()

    api.post("tell", id=choice["id"], seconds=choice["cap"], status="timeout")

    assert next_seeds(api)[0] == choice["seed"]


@pytest.mark.parametrize("sequence", [{"seed": 5}, {"common_seeds": True}])
def test_it_goes_only_to_an_ask_for_the_same_sequence_of_seeds(api, sequence):
    api.run(VARIANTS)
    stopped = stop_one(api, **sequence)

    assert stopped not in next_seeds(api)
    assert next_seeds(api, **sequence)[0] == stopped


def test_a_host_that_counts_for_itself_is_left_to_redo_its_own(api):
    stopped = stop_one(api, seed=5, replication=0)

    assert stopped not in next_seeds(api)
