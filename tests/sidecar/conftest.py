"""Real sidecars on loopback: in a thread, or as the command in a process of its own."""

import contextlib
import os
import subprocess
import sys
import threading

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from adaptive_runtime._history.reading import read_runs
from adaptive_runtime._sidecar import listening
from adaptive_runtime._sidecar.app import Sidecar
from adaptive_runtime._sidecar.guard import Guard
from adaptive_runtime._sidecar.server import make_server
from adaptive_runtime._sidecar.settings import Settings


class Api:
    """Requests to a sidecar, for the runtime "sim" unless another is named."""

    def __init__(self, url, history):
        self.url, self.history = url, history
        socket = url.removeprefix("unix:") if url.startswith("unix:") else None
        transport = httpx.HTTPTransport(uds=socket, verify=False, trust_env=False)
        self.http = httpx.Client(
            base_url="http://localhost" if socket else url, transport=transport, timeout=60
        )

    @property
    def port(self):
        return int(self.url.rpartition(":")[2])

    def send(self, route, runtime="sim", /, **body):
        return self.http.post(f"/v1/runtimes/{runtime}/{route}", json=body)

    def post(self, route, runtime="sim", /, **body):
        response = self.send(route, runtime, **body)
        assert response.status_code == 200, response.text
        return response.json()

    def refusal(self, route, runtime="sim", /, **body):
        response = self.send(route, runtime, **body)
        return response.status_code, response.json().get("field")

    def run(self, variants, seconds=1, status="ok", runtime="sim", **more):
        choice = self.post("ask", runtime, variants=variants, **more)
        cost = seconds[choice["variant"]] if isinstance(seconds, dict) else seconds
        self.post("tell", runtime, id=choice["id"], seconds=cost, status=status)
        return choice

    def standings(self, problem="default", runtime="sim"):
        return self.http.get(f"/v1/runtimes/{runtime}/standings", params={"problem": problem}).json()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = [s for family in families for s in family.samples if s.name == f"adaptive_runtime_{name}"]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def runs(self):
        return list(read_runs(self.history))

    def files(self):
        return {path: path.is_file() and path.read_bytes() for path in self.history.rglob("*")}


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("ADAPTIVE_RUNTIME_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def serve(tmp_path):
    """Start a sidecar in a thread. By default all those of one test have the same history."""
    with contextlib.ExitStack() as started:

        def start(port=0, token=None, history=tmp_path / "history", **settings):
            stack = started.enter_context(contextlib.ExitStack())
            listener, url = stack.enter_context(listening.on_port("127.0.0.1", port))
            sidecar = Sidecar(Settings(history=history, **settings), Guard(token))
            server = make_server(sidecar.app)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            stack.callback(sidecar.close)
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            api = Api(url, history)
            stack.enter_context(api.http).get("/healthz")
            api.app, api.stop = sidecar.app, stack.close
            return api

        yield start


@pytest.fixture
def api(serve):
    return serve()


@pytest.fixture
def launch(tmp_path):
    """Run `adaptive-runtime serve` on a free port, and wait until it listens."""
    with contextlib.ExitStack() as started:

        def start(*flags, **environment):
            history = tmp_path / "history"
            settings = {"PORT": 0, "HISTORY": history} | environment
            process = subprocess.Popen(
                [sys.executable, "-m", "adaptive_runtime", "serve", *map(str, flags)],
                env=os.environ | {f"ADAPTIVE_RUNTIME_{name}": str(value) for name, value in settings.items()},
                stderr=subprocess.PIPE,
                text=True,
                cwd=tmp_path,
            )
            started.enter_context(process)
            started.callback(process.kill)
            line = process.stderr.readline()
            assert line.startswith("Listening on "), line
            api = Api(line.split()[2], history)
            started.enter_context(api.http)
            api.process = process
            return api

        yield start
