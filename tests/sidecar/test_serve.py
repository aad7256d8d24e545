"""The command, in a process of its own where signals and limits are at stake."""

import json
import shutil
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime._sidecar import listening

SAMPLES = Path(__file__).parent / "samples"


def test_after_sigkill_nothing_acknowledged_is_lost_and_no_seed_comes_again(launch, eventually):
    api, acknowledged = launch("--seed", 1), []
    untold = api.post("ask", variants=["a", "b"])

    def work():
        with pytest.raises(httpx.TransportError):
            acknowledged.extend(api.run(["a", "b"]) for _ in range(5_000))

    with ThreadPoolExecutor(1) as pool:
        working = pool.submit(work)
        eventually(lambda: len(acknowledged) > 20)
        api.process.kill()
        working.result()
    api = launch("--seed", 1, "--port", api.port)

    assert api.post("tell", id=untold["id"], seconds=5) == {"counted": True}
    assert api.post("tell", id=acknowledged[0]["id"], seconds=5) == {"counted": False}
    api.post("ask-batch", count=100)
    runs = api.runs()
    assert {run.id for run in runs if run.status == "ok"} >= {c["id"] for c in (untold, *acknowledged)}
    assert len({run.seed for run in runs}) == len(runs)


def test_sigterm_lets_a_request_in_hand_finish(launch, eventually):
    api = launch()
    body = json.dumps({"id": api.post("ask", variants=["a"])["id"], "seconds": 2}).encode()
    head = "POST /v1/runtimes/sim/tell HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"

    def refuses_connections():
        with socket.socket() as caller:
            return caller.connect_ex(("127.0.0.1", api.port)) != 0

    with socket.create_connection(("127.0.0.1", api.port)) as slow:
        slow.sendall(f"{head}Expect: 100-continue\r\nContent-Length: {len(body)}\r\n\r\n".encode())
        assert b"100 Continue" in slow.recv(1_000)
        api.process.send_signal(signal.SIGTERM)
        eventually(refuses_connections)
        slow.sendall(body)

        assert b"200 OK" in slow.recv(1_000)
    assert (api.process.wait(), api.process.stderr.read()) == (0, "")
    assert [run.seconds for run in api.runs()] == [2]


@pytest.mark.skipif(sys.platform != "linux", reason="sets another process's limits")
def test_a_tell_that_cannot_be_written_is_not_acknowledged_and_can_be_sent_again(launch):
    import resource

    api = launch()
    choice = api.post("ask", variants=["a"])
    usual = resource.prlimit(api.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(api.process.pid, resource.RLIMIT_FSIZE, (1, usual[1]))

    assert api.refusal("tell", id=choice["id"], seconds=1) == (503, "history")
    assert api.metric("history_write_failures_total") == 1

    resource.prlimit(api.process.pid, resource.RLIMIT_FSIZE, usual)
    assert api.post("tell", id=choice["id"], seconds=1) == {"counted": True}


def test_an_empty_variable_is_as_good_as_none(launch, tmp_path):
    names = "HOST SOCKET HISTORY TOKEN TOKEN_FILE POLICY SEED HORIZON SELECTOR EXPIRE_AFTER SYNC"
    api = launch(**dict.fromkeys(names.split(), ""))

    api.run(["a"])

    assert list(tmp_path.iterdir()) == []


def test_a_token_file_is_read_as_an_editor_saved_it(launch, tmp_path):
    (tmp_path / "token").write_text("secret\r\n", encoding="utf-16")
    api = launch(TOKEN_FILE=tmp_path / "token")

    assert api.http.get("/metrics").status_code == 401
    assert api.http.get("/metrics", headers={"Authorization": "Bearer secret"}).status_code == 200


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--host", "0.0.0.0"], "ADAPTIVE_RUNTIME_TOKEN"),
        (["--host", "::", "--token", ""], "not a loopback address"),
        (["--port", 70_000], "--port is 70000"),
        (["--policy", "nonsense"], "Unknown policy"),
        (["--expire-after", 0], "--expire-after is 0"),
        (["--token", "two words"], "cannot go in a header"),
        (["--token-file", "missing"], "missing"),
        (["--selector", "missing"], "missing"),
        (["--history", __file__], "is a file"),
        (["--history", ""], "Give the path of a folder"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_bound(cli, monkeypatch, flags, message):
    monkeypatch.setattr(listening, "on_port", lambda *_: pytest.fail("it went on to bind"))

    printed = cli("serve", *flags)

    assert printed.code == 2
    assert message in printed.err


def test_a_port_or_socket_in_use_is_left_to_its_owner(cli, api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes").write_text("keep")

    assert f"port {api.port}" in cli("serve", "--port", api.port).err
    with listening.on_path(Path("live")):
        for name in ("live", "notes"):
            assert "Give another --socket" in cli("serve", "--socket", name).err
            assert Path(name).exists()


def test_files_in_the_first_format_are_read(serve, tmp_path):
    shutil.copytree(SAMPLES / "format-1", tmp_path / "history/runtimes/sim")
    api = serve()

    choice = api.post("ask", problem="sir")

    assert (choice["variant"], choice["options"]) == ("heap", {"arity": 4})
    assert api.post("races/0123456789ab-1/end", winner="heap")["counted"]
    assert [(run.seconds, run.seed) for run in api.runs() if run.race] == [(1.5, 42)]
    assert [run.replication for run in api.runs() if not run.race] == [4_096]


def test_a_newer_format_is_refused_by_number_and_left_alone(serve, tmp_path):
    (tmp_path / "history/runtimes/sim").mkdir(parents=True)
    (tmp_path / "history/runtimes/sim/runtime.json").write_text('{"format": 99}')
    api = serve()
    before = api.files()

    assert "format 99" in api.send("ask", variants=["a"]).json()["error"]
    assert api.files() == before


def test_a_selector_named_by_a_flag_makes_the_first_choice(launch, tmp_path):
    runs = [
        ar.Run(f"size-{size}", variant, 1, seconds, features={"size": size})
        for size in range(1, 21)
        for variant, seconds in {"small": size**2, "large": 100 / size}.items()
    ]
    studies.train_selector(ar.read_table(runs)).save(tmp_path / "trained")
    api = launch("--selector", "trained")

    def first_choice(size):
        return api.post("ask", f"sim-{size}", variants=["large", "small"], features={"size": size})["variant"]

    assert [first_choice(1), first_choice(19)] == ["small", "large"]
