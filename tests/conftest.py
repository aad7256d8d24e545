import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

import pytest
from hypothesis import settings

# A shell's background job ignores SIGINT, and so would the processes to which the tests send Ctrl-C.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """Find a program from a system package. Without it the test skips, or fails where all must run."""

    def find(name, package=None):
        if path := shutil.which(name):
            return path
        reason = f"needs {name}, from the Debian package {package or name}"
        return pytest.fail(reason) if os.environ.get("REQUIRE_SYSTEM_PACKAGES") else pytest.skip(reason)

    return find


@dataclass
class Printed:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run `adaptive-runtime` with the given arguments, in this process."""
    from adaptive_runtime._cli.main import invoke

    def run(*arguments):
        capfd.readouterr()
        code = invoke([str(argument) for argument in arguments])
        return Printed(code, *capfd.readouterr())

    return run


@pytest.fixture
def python(tmp_path):
    """Start a Python script in `tmp_path` as a process of its own. It is killed when the test ends."""
    started = []

    def start(source, *arguments, **options):
        script = tmp_path / f"script_{len(started)}.py"
        script.write_text(source)
        options = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "text": True,
            "cwd": tmp_path,
        } | options
        started.append(subprocess.Popen([sys.executable, script, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def eventually():
    """Wait until `condition()` is true, and return it."""

    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, f"still false after {seconds} s"
            time.sleep(0.01)
        return value

    return wait
