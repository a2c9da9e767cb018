"""Runs the image that `make image` has just built. The default tests leave this out, as the build takes minutes."""

import subprocess

from tests import strategies
from tests.broker.kafka import Broker
from tests.broker.ports import spare_port
from tests.commands import eventually, get
from tests.kafka.rig import Rig

IMAGE = "localhost/stream-sssp"
# As locked down as the Kubernetes manifest has it.
RUN = ["podman", "run", "--rm", "--pull=never", "--read-only", "--cap-drop=all", "--security-opt=no-new-privileges"]
# By default podman asks for a million files and processes, which fails where the machine allows fewer.
RUN += ["--ulimit=nofile=1024", "--ulimit=nproc=1024"]


def output(*arguments):
    command = [*RUN, "--network=none", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=300, check=True).stdout


def test_it_runs_the_demo_as_its_own_user_and_has_avro():
    assert "worst error" in output(IMAGE, "demo")
    assert output("--entrypoint=python", IMAGE, "-c", "import fastavro, os; print(os.getuid())") == "10001\n"


def test_it_serves_and_stops_on_a_signal(tmp_path):
    edges, port = strategies.town(1), spare_port()
    with Broker() as broker:
        rig = Rig(broker, tmp_path).create()
        flags = ["--brokers", broker.address, "--group", rig.group, "--source", "0", "--http", f"127.0.0.1:{port}"]
        flags += ["--input-topic", rig.input, "--output-topic", rig.output]
        with subprocess.Popen([*RUN, "--network=host", IMAGE, "serve", *flags]) as worker:
            try:
                eventually(lambda: worker.poll() is not None or get(port, "/readyz")[0] == 200, 120)
                assert get(port, "/")[0] == 200
                rig.send(edges)
                rig.wait_for(len(edges))
                rig.check(edges)
            finally:
                worker.terminate()
        assert worker.returncode == 0
