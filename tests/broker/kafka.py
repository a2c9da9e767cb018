"""A real Apache Kafka broker on loopback: one KRaft node, resolved with Maven.

`python -m tests.broker.kafka [PORT]` keeps one up until it is interrupted.
"""

import base64
import fcntl
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.broker.ports import spare_port
from tests.broker.security import Security

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(__file__).parents[2] / "build"

_SETTINGS = """
process.roles=broker,controller
node.id=1
controller.listener.names=CONTROLLER
inter.broker.listener.name=OPEN
listener.security.protocol.map=CONTROLLER:PLAINTEXT,OPEN:PLAINTEXT,SASL:SASL_SSL,MUTUAL:SSL
auto.create.topics.enable=false
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
log.cleaner.backoff.ms=200
log.cleaner.dedupe.buffer.size=8388608
log.initial.task.delay.ms=0
log.retention.check.interval.ms=1000
broker.session.timeout.ms=3000
broker.heartbeat.interval.ms=500
"""


def missing_tools():
    return [tool for tool in ("java", "mvn") if not shutil.which(tool)]


def class_path(pom=POM, *maven_flags):
    cached = CACHE / f"kafka-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}.classpath"
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "maven.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Tests run in several processes, and Maven's downloads must not overlap.
        if not cached.exists() or not all(Path(jar).exists() for jar in cached.read_text().split(os.pathsep)):
            goal = ["dependency:build-classpath", f"-Dmdep.outputFile={cached}"]
            _run("mvn", "-q", "-B", "--strict-checksums", *maven_flags, "-f", pom, *goal)
    return cached.read_text()


def _run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def cluster_id():
    return base64.urlsafe_b64encode(b"A" + os.urandom(15)).decode().rstrip("=")


class Node:
    """One Kafka process, with its files in a folder of its own."""

    def __init__(self, port=None):
        self.port = port or spare_port()
        self.address = f"127.0.0.1:{self.port}"
        self.process = None

    def format(self, folder, settings, cluster, java_flags, format_flags=()):
        self.log, self._config = folder / "broker.log", folder / "server.properties"
        self._java = ["java", *java_flags, "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        self._java += ["-cp", class_path()]
        self._config.write_text(f"{settings}log.dirs={folder / 'data'}\n")
        _run(*self._java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._config, *format_flags)

    def start(self):
        self.launch()
        self.wait_until_listening()

    def launch(self):
        if self._is_listening():
            raise RuntimeError(f"{self.address} is already in use")
        with self.log.open("ab") as log:
            command = [*self._java, "kafka.Kafka", self._config]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def wait_until_listening(self):
        deadline = time.monotonic() + 120
        while not self._is_listening():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"the broker did not start:\n{self.log.read_text()[-3000:]}")
            time.sleep(0.1)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def segments(self, topic):
        """The files that hold the records of a topic's first partition."""
        return sorted((self.log.parent / "data" / f"{topic}-0").glob("*.log"))

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Broker(Node):
    """A cluster of one node. With `secure`, it also has the listeners that `security` describes."""

    def __init__(self, port=None, secure=False, java_flags=("-Xmx1g",)):
        super().__init__(port)
        self._secure, self._java_flags = secure, java_flags

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="kafka-")
        folder = Path(self._folder.name)
        controller = f"127.0.0.1:{spare_port()}"
        listeners, settings, users = f"OPEN://{self.address}", _SETTINGS, []
        if self._secure:
            self.security = Security(folder)
            listeners += f",{self.security.listeners}"
            settings += self.security.settings
            users = self.security.format_flags
        settings += f"listeners={listeners},CONTROLLER://{controller}\nadvertised.listeners={listeners}\n"
        settings += f"controller.quorum.voters=1@{controller}\n"
        try:
            self.format(folder, settings, cluster_id(), self._java_flags, users)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()


def main():
    if missing := missing_tools():
        sys.exit(f"The broker needs Java 17 or later and Maven; not found: {', '.join(missing)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Broker(int(sys.argv[1]) if sys.argv[1:] else 9092) as broker:
            print(f"Kafka is up on {broker.address}. Ctrl-C stops it and deletes its data.", flush=True)
            broker.process.wait()
    except KeyboardInterrupt:
        pass
    except RuntimeError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
