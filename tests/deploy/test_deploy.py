"""What can be checked of deploy/ without a container engine or Grafana."""

import json
import re
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from tests import strategies
from tests.broker.ports import spare_port
from tests.commands import cli, eventually, feed, get, get_json, serving, write_csv
from tests.tools import tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
MANIFESTS = {each["kind"]: each for each in yaml.safe_load_all((DEPLOY / "kubernetes/stream-sssp.yaml").read_text())}


def succeeds(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_promtool_accepts_the_configuration_and_the_alerts_pass_their_tests():
    assert "6 rules found" in succeeds(tool("promtool"), "check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert "SUCCESS" in succeeds(tool("promtool"), "test", "rules", Path(__file__).with_name("alerts_test.yml"))


@pytest.mark.slow
def test_every_dashboard_query_has_data_from_a_real_prometheus(tmp_path):
    stream, server_port = strategies.corridor(1, 3000), spare_port()
    prediction = write_csv(tmp_path / "prediction.csv", strategies.flawed(1, stream, shuffle=20, missing=0.02))
    dashboard = json.loads((DEPLOY / "grafana/dashboards/stream-sssp.json").read_text())
    variables = {"$job": ".+", "$__rate_interval": "1m", "$__range": "5m"}
    queries = {target["expr"] for panel in dashboard["panels"] for target in panel["targets"]}
    queries |= set(re.findall(r"stream_sssp_\w+", (DEPLOY / "prometheus/alerts.yml").read_text()))
    assert len(queries) > 20

    def has_data(query):
        query = re.sub(r"\$\w+", lambda name: variables[name[0]], query)
        status, answer = get_json(server_port, "/api/v1/query?" + urlencode({"query": query}))
        assert status == 200, answer
        return any(series["value"][1] != "NaN" for series in answer["data"]["result"])

    feeding = ["--prediction", prediction, "--changing", "--time", "at", "--tick", 0]
    with serving("run", "-", "--source", 0, *feeding) as (process, port):
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"]["scrape_interval"] = "200ms"
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{port}"]}]
        (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
        flags = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address=127.0.0.1:{server_port}",
        ]
        with subprocess.Popen([tool("prometheus"), *flags], cwd=tmp_path, stderr=subprocess.DEVNULL) as server:
            try:
                eventually(lambda: get(server_port, "/-/ready")[0] == 200 and has_data("stream_sssp_ready"))
                feed(process, port, stream, at=1)
                feed(process, port, [(u, v, 2 * w) for u, v, w in stream], at=2)
                for query in queries:
                    eventually(lambda query=query: has_data(query), 20, query)
            finally:
                server.kill()
        succeeds(tool("promtool"), "check", "metrics", input=get(port, "/metrics")[1])


@pytest.mark.slow
def test_the_compose_file_is_valid_and_publishes_on_loopback_only():
    resolved = succeeds(tool("docker-compose"), "-f", DEPLOY / "compose.yaml", "config")
    assert {"kafka", "processor", "feeder", "prometheus", "grafana"} <= yaml.safe_load(resolved)["services"].keys()
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        mounts = [volume.split(":")[0] for volume in service.get("volumes", [])]
        assert all((DEPLOY / mount).exists() for mount in mounts if mount.startswith("."))
    for provisioning in (DEPLOY / "grafana/provisioning").glob("*/*"):
        assert yaml.safe_load(provisioning.read_text())["apiVersion"] == 1


@pytest.mark.slow
def test_the_kubernetes_manifests_match_the_api_schema():
    import kubernetes_validate  # It is 100 MB, so `make test` does not install it.

    for manifest in MANIFESTS.values():
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    pod = MANIFESTS["Deployment"]["spec"]["template"]["spec"]
    grace = int(re.search(r"grace_seconds = (\d+)", MANIFESTS["ConfigMap"]["data"]["settings.toml"])[1])
    assert pod["terminationGracePeriodSeconds"] >= grace + 10


@pytest.mark.parametrize("name", ["configs/kafka.toml", "deploy/compose.toml", "kubernetes", "with its comments on"])
def test_each_shipped_config_gets_as_far_as_connecting(tmp_path, name):
    if name == "kubernetes":
        text = MANIFESTS["ConfigMap"]["data"]["settings.toml"]
    elif name == "with its comments on":
        text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", (ROOT / "configs/kafka.toml").read_text())
    else:
        text = (ROOT / name).read_text()
    stand_in = write_csv(tmp_path / "any.csv", [(0, 1, 1)])
    (tmp_path / "settings.toml").write_text(
        re.sub(r'(prediction|_file|start_from) = "[^"]*"', rf'\1 = "{stand_in}"', text)
    )
    loopback = ["--brokers", f"127.0.0.1:{spare_port()}", "--http", "0"]
    assert "cannot connect" in cli("serve", "--config", tmp_path / "settings.toml", *loopback, status=1).stderr
