"""Three Kafka nodes on loopback, with three replicas of everything and two needed for a write."""

import signal
import socket
import struct
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from confluent_kafka import ElectionType, KafkaException
from confluent_kafka.admin import AdminClient

from tests.broker.kafka import Node, class_path, cluster_id
from tests.broker.ports import spare_port
from tests.commands import eventually

# Each internal topic has one partition, so its leader is the coordinator.
_SETTINGS = """
process.roles=broker,controller
controller.listener.names=CONTROLLER
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
auto.create.topics.enable=false
default.replication.factor=3
min.insync.replicas=2
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
offsets.topic.num.partitions=1
transaction.state.log.num.partitions=1
log.cleaner.dedupe.buffer.size=8388608
num.io.threads=3
num.network.threads=2
broker.session.timeout.ms=4000
broker.heartbeat.interval.ms=500
"""
_JAVA = ["-Xmx512m", "-XX:TieredStopAtLevel=1"]  # Starts sooner, and leaves the cores to the workers.
_RESTING = ("Empty", "Ongoing", "CompleteCommit", "CompleteAbort")


class Cluster:
    """It stands in for a `Broker` in a `Rig`. `down` holds the nodes that are killed or frozen."""

    def __init__(self):
        self.nodes = {number: Node() for number in (1, 2, 3)}
        self.address = ",".join(node.address for node in self.nodes.values())
        self.down = set()

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="kafka-")
        controllers = {number: f"127.0.0.1:{spare_port()}" for number in self.nodes}
        voters = ",".join(f"{number}@{address}" for number, address in controllers.items())
        name = cluster_id()

        def format_node(number):
            folder, listener = Path(self._folder.name, str(number)), f"PLAINTEXT://{self.nodes[number].address}"
            folder.mkdir()
            settings = f"{_SETTINGS}node.id={number}\ncontroller.quorum.voters={voters}\n"
            settings += f"listeners={listener},CONTROLLER://{controllers[number]}\nadvertised.listeners={listener}\n"
            self.nodes[number].format(folder, settings, name, _JAVA)

        try:
            class_path()  # Resolved once, before the threads need it.
            with ThreadPoolExecutor() as pool:
                list(pool.map(format_node, self.nodes))
            self.down = set(self.nodes)
            self.heal()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in self.nodes.values():
            node.kill()
        self._folder.cleanup()

    @property
    def live_address(self):
        return ",".join(node.address for number, node in self.nodes.items() if number not in self.down)

    def kill(self, number):
        self.down.add(number)
        self.nodes[number].kill()

    def freeze(self, number):
        """The node accepts connections and never answers, like a machine that is lost."""
        self.down.add(number)
        self.nodes[number].process.send_signal(signal.SIGSTOP)

    def heal(self):
        for node in (self.nodes[number] for number in self.down):
            if node.process and node.process.poll() is None:
                node.process.send_signal(signal.SIGCONT)
            else:
                node.launch()
        while self.down:
            self.nodes[self.down.pop()].wait_until_listening()
        self.settle()

    def settle(self):
        """Wait until the cluster has recovered: it lists just the live nodes, and they lead and are in sync."""
        live = self.nodes.keys() - self.down
        for number in live:
            admin = _admin(self.nodes[number].address)
            eventually(lambda admin=admin: _has_settled(admin, live), 180, "the cluster to settle")

    def finish_transaction(self, name):
        """Wait until the coordinator has written the markers of a transaction that has ended, if there is one."""
        node = self.nodes[self.partition("__transaction_state").leader]
        eventually(lambda: _transaction_state(node.address, name) in _RESTING, 180, "the transaction's markers")

    def spread_leaders(self):
        """Failures leave one node leading nearly everything, and then no transaction spans two."""
        admin = _admin(self.address)
        eventually(lambda: _has_preferred_leaders(admin), 180, "the preferred leaders")

    def partition(self, topic):
        """The leader and the replicas of the topic's first partition."""
        admin = _admin(self.live_address)
        return eventually(lambda: admin.list_topics(timeout=30).topics.get(topic), what=topic).partitions[0]


def _admin(address):
    return AdminClient({"bootstrap.servers": address, "log_level": 0, "socket.connection.setup.timeout.ms": 2000})


def _has_settled(admin, live):
    try:
        found = admin.list_topics(timeout=1)
    except KafkaException:
        return False
    partitions = [each for topic in found.topics.values() for each in topic.partitions.values()]
    return found.brokers.keys() == live and all(
        each.leader in live and set(each.isrs) == live & set(each.replicas) for each in partitions
    )


def _has_preferred_leaders(admin):
    try:
        admin.elect_leaders(ElectionType.PREFERRED).result()
        topics = admin.list_topics(timeout=1).topics.values()
    except KafkaException:
        return False
    return all(each.leader == each.replicas[0] for topic in topics for each in topic.partitions.values())


def _transaction_state(address, name):
    """By DescribeTransactions, which librdkafka lacks. The name must be shorter than 127 bytes."""
    request = struct.pack(">hhihB", 65, 0, 1, -1, 0) + bytes([2, len(name) + 1]) + name.encode() + b"\0"
    with socket.create_connection(address.split(":"), 30) as link, link.makefile("rb") as answer:
        link.sendall(struct.pack(">i", len(request)) + request)
        rest = answer.read(*struct.unpack(">i", answer.read(4))).partition(name.encode())[2]
    return rest[1 : rest[0]].decode()
