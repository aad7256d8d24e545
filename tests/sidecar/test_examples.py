import os
import re
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples/sidecar"


def run(api, *command):
    settings = {"ADAPTIVE_RUNTIME_URL": api.url, "ADAPTIVE_RUNTIME_TOKEN": "secret"}
    return subprocess.run(
        command, env=os.environ | settings, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def test_the_shell_client_reports_each_run(serve, program):
    program("curl")
    program("jq")
    api = serve(token="secret")

    printed = run(api, program("bash"), EXAMPLES / "client.sh", "5")

    assert [run.status for run in api.runs()] == ["ok"] * 5
    assert all(0 < run.seconds < 60 for run in api.runs())
    assert printed.strip() not in ("", "null")


def test_the_java_simulator_agrees_with_queueing_theory(serve, program):
    api = serve(token="secret")

    printed = run(api, program("java", "default-jdk-headless"), EXAMPLES / "QueueNetwork.java", "6")

    assert float(re.search(r"Utilisation ([\d.]+),", printed)[1]) == pytest.approx(400 / 599, abs=0.04)
    assert [run.status for run in api.runs()] == ["ok"] * 6
    assert printed.split()[-1] in {run.variant for run in api.runs()}
