import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import prometheus_client
import pytest
from prometheus_client import CollectorRegistry, generate_latest

import adaptive_runtime as ar


@pytest.fixture
def registry():
    return CollectorRegistry()


@pytest.fixture
def sample(registry):
    def read(name, runtime="default", **labels):
        return registry.get_sample_value(f"adaptive_runtime_{name}", {"runtime": runtime, **labels})

    return read


def run(runtime, variant, seconds, status="ok", problem="sir"):
    runtime.tell(runtime.ask(problem, allowed=[variant]), seconds, status)


def series(registry):
    return {(s.name, *s.labels.items()) for family in registry.collect() for s in family.samples}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_runs_are_counted_by_variant_and_status(registry, sample):
    with ar.Runtime(["a", "b"], metrics=registry) as runtime:
        run(runtime, "a", 1)
        run(runtime, "a", 1)
        run(runtime, "b", 5, "timeout")
        runtime.ask()

        assert sample("runs_total", variant="a", status="ok") == 2
        assert sample("runs_total", variant="b", status="timeout") == 1
        assert sample("runs_total", variant="b", status="error") == 0
        assert sample("open_choices") == 1
        assert sample("decision_seconds_count") == 4


def test_the_histogram_tells_milliseconds_from_hours_and_leaves_out_lower_bounds(registry, sample):
    with ar.Runtime(["a"], metrics=registry) as runtime:
        for seconds in (0.001, 0.002, 7_200):
            run(runtime, "a", seconds)
        run(runtime, "a", 1, "timeout")

    bounds = ("0.001", "0.003", "3600.0", "10800.0", "+Inf")
    assert [sample("run_seconds_bucket", variant="a", le=le) for le in bounds] == [1, 2, 2, 3, 3]
    assert sample("run_seconds_sum", variant="a") == pytest.approx(7_200.003)


def test_the_best_follows_the_standings(registry, sample):
    with ar.Runtime(["a", "b"], metrics=registry) as runtime:
        for _ in range(5):
            run(runtime, "a", 1)
            run(runtime, "b", 9)
        assert sample("best", problem="sir", variant="a") == 1

        runtime.quarantine("a", "sir")

        assert sample("best", problem="sir", variant="a") is None
        assert sample("best", problem="sir", variant="b") == 1
        assert sample("quarantines_total", variant="a") == 1


def test_time_saved_is_measured_against_a_variant_picked_at_random(registry, sample):
    with ar.Runtime(["a", "b"], metrics=registry) as runtime:
        run(runtime, "b", 9)
        for _ in range(9):
            run(runtime, "a", 1)

        assert sample("saved_seconds") == 10 * (1 + 9) / 2 - 18
    assert sample("saved_seconds") == 32


def test_time_saved_draws_on_the_history_whose_folder_names_the_runtime(registry, sample, tmp_path):
    with ar.Runtime(["a", "b"], history=tmp_path / "runs") as runtime:
        run(runtime, "b", 9)
    with ar.Runtime(["a", "b"], history=tmp_path / "runs", metrics=registry) as runtime:
        run(runtime, "a", 1)

        assert sample("saved_seconds", "runs") == 4
        assert sample("history_bytes", "runs") == sum(f.stat().st_size for f in tmp_path.glob("runs/*.runs"))


def test_a_race_shows_its_shares_and_then_its_winner(registry, sample):
    with ar.Runtime(["a", "b"], metrics=registry) as runtime:
        race = runtime.race(allocator={"a": 3, "b": 1})
        race.ask()
        assert [sample("race_share", variant=name) for name in "ab"] == [0.75, 0.25]

        race.report("b", 1)
        race.finish("a", 3)

        assert [sample("race_wins_total", variant=name) for name in "ab"] == [1, 0]
        assert [sample("race_seconds_total", variant=name) for name in "ab"] == [3, 1]
        assert [sample("race_share", variant=name) for name in "ab"] == [0, 0]


def test_a_refused_write_is_counted(python):
    script = python("""
import resource, prometheus_client, adaptive_runtime as ar
registry = prometheus_client.CollectorRegistry()
runtime = ar.Runtime(["a"], history="runs", metrics=registry)
choice = runtime.ask()
resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
try:
    runtime.tell(choice, 1)
except ar.HistoryError:
    print(registry.get_sample_value("adaptive_runtime_history_write_failures_total", {"runtime": "runs"}))
""")

    assert float(script.communicate()[0]) == 1


def test_two_runtimes_share_a_registry_and_counters_outlive_them(registry, sample):
    with ar.Runtime(["a"], metrics=registry) as first, ar.Runtime(["a"], metrics=registry) as second:
        run(first, "a", 1)
        run(second, "a", 1)

    assert sample("runs_total", variant="a", status="ok") == 2


def test_new_names_stop_making_series_and_are_still_counted(registry, tmp_path):
    def name_things(numbers):
        for number in numbers:
            names = [f"variant-{number}-{i}" for i in range(10)]
            with ar.Runtime(names, history=tmp_path / str(number), metrics=registry) as runtime:
                for name in names:
                    run(runtime, name, 1, problem=f"problem-{name}")

    name_things(range(25))
    before = series(registry)
    name_things(range(25, 50))

    assert {name for name, *_ in series(registry) - before} <= {"adaptive_runtime_best"}
    assert len(series(registry)) == len(before)
    (runs,) = (family for family in registry.collect() if family.name == "adaptive_runtime_runs")
    assert sum(sample.value for sample in runs.samples) == 500


def test_a_port_is_shared_and_is_freed_by_the_last_to_close():
    port = free_port()
    with ar.Runtime(["a"], metrics=port) as runtime:
        ar.Runtime(["b"], metrics=port).close()
        run(runtime, "a", 1)

        text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text

    assert 'adaptive_runtime_runs_total{runtime="default",status="ok",variant="a"} 1.0' in text
    socket.create_server(("127.0.0.1", port)).close()
    assert b"adaptive_runtime" not in generate_latest(prometheus_client.REGISTRY)


def test_a_port_in_use_is_refused_by_number():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ar.InputError, match=f"port {port}"):
            ar.Runtime(["a"], metrics=port)


@pytest.mark.parametrize("metrics", [True, 0, 70_000, "9100"])
def test_anything_else_is_refused(metrics):
    with pytest.raises(ar.InputError, match="Give a port"):
        ar.Runtime(["a"], metrics=metrics)


def test_prometheus_client_is_imported_only_on_demand(python):
    script = python("""
import sys, adaptive_runtime as ar
runtime = ar.Runtime(["a"])
runtime.tell(runtime.ask(), 1)
print("prometheus_client" in sys.modules)
""")

    assert script.communicate()[0] == "False\n"


def test_promtool_passes_the_metrics_whatever_the_names(registry, program):
    awkward = 'a "quoted"\\\nname'
    with ar.Runtime([awkward], metrics=registry) as runtime:
        run(runtime, awkward, 1, problem=awkward * 100)

    check = [program("promtool", "prometheus"), "check", "metrics"]
    checked = subprocess.run(check, input=generate_latest(registry), capture_output=True)

    assert checked.returncode == 0, checked.stderr


def test_a_supervisor_reports_its_busy_workers_and_its_runs(registry, sample, tmp_path, eventually):
    def wait_for(gate, _seed):
        while not gate.exists():
            time.sleep(0.01)

    gate = ar.Problem("gate", tmp_path / "open")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ar.replicate, {"a": wait_for}, gate, replications=1, workers=1, metrics=registry)
        try:
            eventually(lambda: sample("busy_workers") == 1)
            assert sample("workers") == 1
        finally:
            gate.data.touch()

    assert sample("busy_workers") == 0
    assert sample("runs_total", variant="a", status="ok") == 1
