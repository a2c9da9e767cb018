"""A real Kafka Connect worker on loopback, with Debezium's source and sink, resolved with Maven."""

import json
import os
import subprocess
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

from tests.broker.kafka import class_path
from tests.broker.ports import spare_port
from tests.commands import eventually, get

SMALL_JAVA = ["-Xmx384m", "-XX:TieredStopAtLevel=1"]  # Starts sooner, and leaves the cores to the workers.
_SETTINGS = """
key.converter=org.apache.kafka.connect.json.JsonConverter
value.converter=org.apache.kafka.connect.json.JsonConverter
plugin.discovery=service_load
offset.flush.interval.ms=500
"""


def _jars(name):
    folder = Path(__file__).parent
    return class_path(folder / f"{name}.pom.xml", "--global-settings", folder / "maven.xml")


class Connect:
    """It starts in the background, and the first request waits for it."""

    def __init__(self, broker):
        self.port, self._broker, self._process = spare_port(), broker, None

    def __enter__(self):
        runtime, plugins = _jars("connect"), {name: _jars(name) for name in ("source", "sink")}
        self._folder = tempfile.TemporaryDirectory(prefix="connect-")
        folder = Path(self._folder.name)
        for name, jars in plugins.items():  # Each has its own version of Debezium, so it needs its own folder.
            (plugin := folder / "plugins" / name).mkdir(parents=True)
            for jar in map(Path, jars.split(os.pathsep)):
                (plugin / jar.name).symlink_to(jar)
        self.log, config = folder / "connect.log", folder / "connect.properties"
        config.write_text(
            f"{_SETTINGS}bootstrap.servers={self._broker.address}\nlisteners=http://127.0.0.1:{self.port}\n"
            f"plugin.path={folder / 'plugins'}\noffset.storage.file.filename={folder / 'offsets'}\n"
        )
        java = ["java", *SMALL_JAVA, "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        command = [*java, "-cp", runtime, "org.apache.kafka.connect.cli.ConnectStandalone", config]
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    def add(self, name, settings):
        eventually(self._is_up, 180, "Connect to start")
        self._ask("PUT", f"{name}/config", json.dumps(settings).encode())

    def remove(self, name):
        self._ask("DELETE", name)

    def failure(self, name):
        """The stack trace of a connector or task that has failed, or else nothing."""
        status = json.loads(self._ask("GET", f"{name}/status"))
        return "".join(each.get("trace", "") for each in (status["connector"], *status["tasks"]))

    def _is_up(self):
        assert self._process.poll() is None, self.log.read_text()[-3000:]
        return get(self.port, "/health")[0] == 200

    def _ask(self, method, path, body=None):
        address = f"http://127.0.0.1:{self.port}/connectors/{path}"
        request = urllib.request.Request(address, body, {"Content-Type": "application/json"}, method=method)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as response:
                return response.read()
        except urllib.error.HTTPError as error:
            with error:
                raise AssertionError(error.read().decode()) from None
