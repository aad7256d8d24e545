import functools
import inspect
import signal
import socket
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._sidecar.client.link import Link

SECONDS = {"slow": 9.0, "fast": 1.0, "middling": 3.0}

pytestmark = pytest.mark.filterwarnings("ignore:The sidecar at .* is not available")


def work(runtime, replications, problem="default"):
    choices = []
    for _ in range(replications):
        choices.append(choice := runtime.ask(problem))
        seconds = SECONDS[choice.variant]
        stopped = choice.cap is not None and seconds > choice.cap
        assert runtime.tell(choice, *((choice.cap, "timeout") if stopped else (seconds, "ok")))
    return choices


def remote(api, variants=tuple(SECONDS), **options):
    return ar.RemoteRuntime(variants, url=api.url, name="sim", **{"timeout": 60} | options)


@pytest.mark.parametrize("method", [name for name in vars(ar.Runtime) if not name.startswith("_")])
def test_each_method_takes_what_runtimes_does(method):
    ours, theirs = (inspect.signature(getattr(kind, method)) for kind in (ar.RemoteRuntime, ar.Runtime))

    assert ours == theirs


@pytest.mark.parametrize("options", [{}, {"probes": True}, {"same_result": True, "common_seeds": True}])
def test_going_remote_changes_no_choice_and_no_standing(api, options):
    def story(runtime):
        with runtime:
            choices = work(runtime, 30, ar.Problem("sir", features={"size": 2}))
            return [(c.variant, c.seed, c.probe, c.cap) for c in choices], runtime.standings("sir")

    assert story(remote(api, seed=3, **options)) == story(ar.Runtime(list(SECONDS), seed=3, **options))


@pytest.mark.parametrize("seed", [7, 2**100])
def test_the_first_client_without_a_seed_takes_the_sidecars_and_the_next_gets_another(serve, seed):
    def story(runtime):
        with runtime:
            return runtime.seed, [(choice.variant, choice.seed) for choice in work(runtime, 10)]

    api, twin = serve(seed=seed), serve(seed=seed, history=None)
    first, second = story(remote(api)), story(remote(api))

    assert first == story(remote(twin)) == story(ar.Runtime(list(SECONDS), seed=seed))
    assert second == story(remote(twin))
    assert len({run.seed for run in api.runs()}) == 20


def test_it_takes_the_arguments_that_a_runtime_takes(serve):
    def story(make):
        policy = {"name": "epsilon-greedy", "epsilon": np.float32(0.5)}
        with make(np.array(list(SECONDS)), policy=policy, seed=2**100, horizon=np.int64(2**40)) as runtime:
            choices = [*work(runtime, 20), runtime.ask(np.str_("sir"), allowed=np.array(["slow"]))]
            races = [
                runtime.race(allocator=allocator, cores=np.int64(2), timeout=np.float32(3))
                for allocator in ({np.str_("slow"): np.int64(1)}, {"name": "fixed", "fast": 1})
            ]
            return [(c.variant, c.seed) for c in choices], [(race.seed, race.ask().shares) for race in races]

    api = serve()

    assert story(functools.partial(remote, api)) == story(ar.Runtime)
    api.stop()
    assert serve().run(None)["variant"] in SECONDS


@pytest.mark.parametrize("remembers", [True, False])
def test_a_capped_run_is_recorded_as_capped_even_after_an_outage(serve, tmp_path, remembers):
    api = serve()
    with remote(api, same_result=True) as runtime:
        while (capped := runtime.ask()).cap is None:
            runtime.tell(capped, 1)
        api.stop()
        runtime.tell(capped, capped.cap, "timeout")
        work(runtime, 1)
        api = serve(api.port, history=api.history if remembers else tmp_path / "empty")

    assert [(run.seed, run.capped) for run in api.runs()[-2:]] == [(capped.seed, True), (capped.seed, False)]


def test_a_block_reports_its_error_and_options_keep_their_types(api):
    with remote(api, ar.grid(kind=[dict], size=[np.int64(2)])) as runtime:
        with pytest.raises(KeyError), runtime.replication(features={"n": np.float32(1)}) as choice:
            raise KeyError("\udc80" * 20_000)

        assert choice.options["kind"] is dict
        assert not runtime.tell(choice, 1)
    assert [(run.status, run.options) for run in api.runs()] == [("error", {"kind": "dict", "size": 2})]


def test_a_cost_function_runs_in_the_host(api):
    def energy(run, result):
        return result / run.seconds

    with remote(api, cost=energy) as runtime:
        for _ in range(12):
            choice = runtime.ask()
            runtime.tell(choice, SECONDS[choice.variant], result=9)

        assert runtime.standings().best == "slow"


def test_threads_share_one_client(api):
    with remote(api) as runtime, ThreadPoolExecutor(4) as pool:
        seeds = {choice.seed for choices in pool.map(work, [runtime] * 4, [10] * 4) for choice in choices}

        assert {run.seed for run in api.runs() if run.status == "ok"} == seeds
    assert len(seeds) == 40


def test_one_client_can_tell_anothers_choice_but_not_a_made_up_one(api):
    with remote(api) as asking, remote(api) as telling:
        choice = asking.ask()

        assert [telling.tell(choice.id, 1) for _ in range(2)] == [True, False]
        with pytest.raises(ar.InputError, match="never gave"):
            telling.tell("made-up", 1)


@pytest.mark.parametrize("remembers", [True, False])
def test_in_an_outage_the_last_best_runs_and_everything_is_reported_later(serve, tmp_path, remembers):
    api = serve()
    with remote(api, seed=3) as runtime:
        before = work(runtime, 20)
        straddling = runtime.ask()
        api.stop()

        with pytest.warns(ar.AdaptiveRuntimeWarning, match="goes on with the last best"):
            runtime.tell(straddling, SECONDS[straddling.variant])
        during = work(runtime, 250) + work(runtime, 1, "new problem")
        assert runtime.flush() == 252
        assert runtime.standings().best == "fast"
        api = serve(api.port, history=api.history if remembers else tmp_path / "empty")
        assert runtime.flush() == 0

    assert {choice.variant for choice in during} == {"fast"}
    told = [*before * remembers, straddling, *during]
    assert [(run.seed, run.status) for run in api.runs()] == [(choice.seed, "ok") for choice in told]
    with ar.Runtime(["a"], seed=3) as embedded:
        assert [c.seed for c in (*before, straddling, *during[:-1])] == [
            embedded.ask().seed for _ in range(271)
        ]


def test_the_backlog_is_sent_without_being_asked_for(serve, eventually):
    api = serve()
    api.stop()
    with remote(api) as runtime:
        done = work(runtime, 5)
        api = serve(api.port)

        eventually(lambda: done.extend(work(runtime, 1)) or (api.history.exists() and api.runs()))

        assert len(api.runs()) == len(done)


def test_an_answer_that_is_lost_does_not_make_a_run_count_twice(serve, monkeypatch):
    api, exchange, lost = serve(), Link._exchange, {"ask", "begin", "tell-batch"}

    def lose_each_answer_once(link, route, body):
        answer = exchange(link, route, body)
        if route in lost:
            lost.remove(route)
            raise TimeoutError
        return answer

    monkeypatch.setattr(Link, "_exchange", lose_each_answer_once)
    with remote(api) as runtime:
        work(runtime, 1)
        runtime.flush()
        runtime.flush()

    assert not lost
    assert [run.status for run in api.runs()].count("ok") == 1


def test_a_full_buffer_drops_the_oldest_and_says_how_many(serve):
    api = serve()
    api.stop()
    runtime = remote(api, buffer=5)
    choices = work(runtime, 12)
    api = serve(api.port)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="never got 7 reports"):
        runtime.close()

    assert [run.seed for run in api.runs()] == [choice.seed for choice in choices[-5:]]


def test_a_run_that_the_sidecar_refuses_takes_no_others_with_it(serve):
    api = serve()
    api.stop()
    runtime = remote(api)
    for seconds in (1, 2, 1e20, 3, 4):
        runtime.tell(runtime.ask(), seconds)
    api = serve(api.port)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="refused a report|never got 1 report"):
        runtime.close()

    assert [run.seconds for run in api.runs() if run.status == "ok"] == [1, 2, 3, 4]


def test_a_best_variant_that_breaks_in_an_outage_gives_way_to_the_next(api):
    runtime = remote(api)
    work(runtime, 20)
    api.stop()

    for _ in range(30):
        if (choice := runtime.ask()).variant != "fast":
            break
        runtime.tell(choice, 0, "error")

    assert choice.variant == "middling"
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="never got"):
        runtime.close()


def test_a_sidecar_that_hangs_is_waited_for_once():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        runtime = ar.RemoteRuntime(list(SECONDS), url=url, timeout=0.5)
        work(runtime, 5)

        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()
        with pytest.warns(ar.AdaptiveRuntimeWarning, match="never got 5 reports"):
            runtime.close()


def test_a_host_that_forks_and_exits_without_closing_reports_each_run_once(serve, python):
    api = serve()
    api.stop()
    host = python(f"""
import os, adaptive_runtime as ar
runtime = ar.RemoteRuntime(["a"], url="{api.url}", timeout=60)
runtime.tell(runtime.ask(), 1)
print(flush=True)
input()
if os.fork():
    os.wait()
""", stdin=subprocess.PIPE)  # fmt: skip
    host.stdout.readline()
    serve(api.port)

    host.communicate("\n")

    assert [run.status for run in api.runs()] == ["ok"]


def test_the_client_outlives_a_killed_sidecar_on_a_unix_socket(launch, monkeypatch):
    api = launch("--socket", "sidecar.sock", TOKEN="secret")
    monkeypatch.setenv("ADAPTIVE_RUNTIME_URL", api.url)
    monkeypatch.setenv("ADAPTIVE_RUNTIME_TOKEN", "secret")
    with ar.RemoteRuntime(list(SECONDS), timeout=60) as runtime:
        work(runtime, 10)
        api.process.send_signal(signal.SIGKILL)
        api.process.wait()
        work(runtime, 10)
        launch("--socket", "sidecar.sock", TOKEN="secret")

    assert [run.status for run in api.runs()] == ["ok"] * 20


def test_quarantines_reach_the_sidecar(api):
    with remote(api, ["slow", "fast"]) as runtime, remote(api, ["slow", "fast"]) as other:
        runtime.quarantine("fast")
        assert {choice.variant for choice in work(other, 5)} == {"slow"}

        runtime.quarantine("slow")
        with pytest.raises(ar.AllVariantsFailedError):
            other.ask()

        runtime.reinstate("fast")
        assert other.ask().variant == "fast"


@pytest.mark.parametrize("outage", [False, True])
def test_a_race_is_recorded_whether_or_not_the_sidecar_stays_up(serve, outage):
    api = serve()
    with remote(api, ["slow", "fast"]) as runtime:
        with runtime.race("puzzle", allocator={"slow": 1, "fast": 3}) as race:
            assert race.ask().shares == {"slow": 0.25, "fast": 0.75}
            race.report("slow", 0.25, progress=0.1)
            if outage:
                api.stop()
            race.fail("slow", 0.5, "out of memory")
            assert race.ask().shares == {"fast": 1}
            assert race.finish("fast", 2).winner == "fast"
        if outage:
            serve(api.port)

    assert [(run.variant, run.status, run.seconds, run.seed) for run in api.runs()] == [
        ("slow", "error", 0.5, race.seed),
        ("fast", "ok", 2, race.seed),
    ]


def test_a_mistake_is_an_error_and_not_an_outage(serve):
    api = serve(token="secret")

    with warnings.catch_warnings():
        warnings.simplefilter("error", ar.AdaptiveRuntimeWarning)
        with pytest.raises(ar.InputError, match="token"):
            remote(api).ask()
        with pytest.raises(ar.InputError, match="Did you mean 'ucb1'"):
            remote(api, policy="ucb_one1", token="secret").ask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"url": "127.0.0.1:8750"}, "url is"),
        ({"url": "http://127.0.0.1:port"}, "url is"),
        ({"name": "../up"}, "name is"),
        ({"token": "two words"}, "token cannot go in a header"),
        ({"policy": object()}, "by name"),
        ({"buffer": 0}, "buffer is"),
        ({"policy": {"name": "ucb1", "weights": [1, 2]}}, "numbers or text"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(options, message):
    with pytest.raises(ar.InputError, match=message):
        ar.RemoteRuntime(["a"], **options)
