"""The files in deploy/, against a real Prometheus and whatever else can check them without running them."""

import json
import math
import re
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import kubernetes_validate
import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def succeeds(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def prometheus(program, serve, tmp_path):
    """A sidecar, and a way to query a Prometheus that scrapes it with the shipped configuration."""
    executable, api = program("prometheus"), serve(token="secret")
    api.http.headers["Authorization"] = "Bearer secret"
    (tmp_path / "token").write_text("secret\n")
    configuration = load("prometheus/prometheus.yml")
    (job,) = configuration["scrape_configs"]
    job["static_configs"] = [{"targets": [f"127.0.0.1:{api.port}"]}]
    job["authorization"]["credentials_file"] = str(tmp_path / "token")
    configuration["global"]["scrape_interval"] = "1s"
    configuration["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in configuration["rule_files"]]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(configuration))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]

    def query(expression):
        assert process.poll() is None
        try:
            response = http.get(f"http://{address}/api/v1/query", params={"query": expression})
        except httpx.TransportError:
            return []
        assert response.status_code in (200, 503), response.text
        found = response.json()["data"]["result"] if response.is_success else []
        return [value for series in found if not math.isnan(value := float(series["value"][1]))]

    with httpx.Client(verify=False) as http, subprocess.Popen([executable, *flags], cwd=tmp_path) as process:
        yield api, query
        process.kill()


def test_prometheus_scrapes_a_sidecar_and_every_dashboard_query_has_data(prometheus, eventually, program):
    api, query = prometheus
    dashboard = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
    expressions = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    race = api.post("races", variants=["a", "b"])
    api.post(f"races/{race['id']}/end", winner="a", seconds=1)
    api.run(["a", "b"])
    eventually(lambda: query("sum(adaptive_runtime_runs_total)") == [2])
    for _ in range(10):
        api.run(["a", "b"], {"a": 1, "b": 5})
    eventually(lambda: query("sum(adaptive_runtime_runs_total)") == [12])

    filled = [e.replace("$runtime", "sim").replace("$__rate_interval", "10m") for e in expressions]
    assert len(filled) > 15
    assert [expression for expression in filled if not query(expression)] == []

    watched = set(re.findall(r"adaptive_runtime_\w+", (DEPLOY / "prometheus/alerts.yml").read_text()))
    assert [name for name in watched if not query(name)] == []
    assert query('up{job="adaptive-runtime"}') == [1]
    succeeds(program("promtool", "prometheus"), "check", "metrics", input=api.http.get("/metrics").text)


def test_every_alert_has_a_unit_test_and_promtool_passes_them(program):
    promtool, folder = program("promtool", "prometheus"), DEPLOY / "prometheus"
    (group,) = load("prometheus/alerts.yml")["groups"]
    cases = [case for test in load("prometheus/alerts_test.yml")["tests"] for case in test["alert_rule_test"]]

    succeeds(promtool, "test", "rules", "alerts_test.yml", cwd=folder)
    succeeds(promtool, "check", "config", "--syntax-only", "prometheus.yml", cwd=folder)
    assert {rule["alert"] for rule in group["rules"]} == {c["alertname"] for c in cases if c["exp_alerts"]}


def test_the_pod_fits_the_kubernetes_schemas():
    resources = list(yaml.safe_load_all((DEPLOY / "kubernetes/pod.yaml").read_text()))

    for resource in resources:
        kubernetes_validate.validate(resource, kubernetes_validate.latest_version(), strict=True)
    assert resources[-1]["spec"]["securityContext"]["runAsNonRoot"]


def test_systemd_has_no_complaint_about_the_unit(program, tmp_path):
    unit = (DEPLOY / "systemd/adaptive-runtime.service").read_text()
    here = tmp_path / "adaptive-runtime.service"
    here.write_text(unit.replace("=/opt/adaptive-runtime/bin/adaptive-runtime", f"={sys.executable}"))

    assert here.name not in succeeds(program("systemd-analyze", "systemd"), "verify", here)


def test_the_image_and_the_compose_file_name_files_that_exist():
    dockerfile, services = (DEPLOY / "Dockerfile").read_text(), load("compose.yaml")["services"]
    copied = [name for line in re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.M) for name in line.split()]
    mounts = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]

    assert [name for name in copied if not (ROOT / name).exists()] == []
    assert [name for name in mounts if name.startswith(".") and not (DEPLOY / name).exists()] == []
    assert re.search(r"^USER [1-9]", dockerfile, re.M)
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service["ports"])


def test_every_variable_in_deploy_is_one_that_is_read(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    texts = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    used, read = (
        set(re.findall(r"ADAPTIVE_RUNTIME_([A-Z_]+)", t)) for t in (texts, cli("serve", "--help").out)
    )

    assert used - read == {"MACHINE", "URL"}
