"""Real workers around a real broker, fed and read through another client (librdkafka)."""

import json
import math
import secrets
import subprocess
import threading
import time

import msgpack
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests import commands
from tests.broker.ports import spare_port
from tests.commands import cli, eventually, json_lines
from tests.model import Model


def event(u, v, w):
    """An edge as a record's value. An infinite weight deletes."""
    return msgpack.packb({"u": u, "v": v} | ({"op": "delete"} if w == math.inf else {"w": w}))


class Worker:
    def __init__(self, arguments, log, **options):
        self.port, self.log = spare_port(), log
        with log.open("w") as file:
            quiet = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            self.process = commands.start(*arguments, "--http", self.port, **quiet, **options)

    def text(self):
        return self.log.read_text()

    def status(self):
        assert self.process.poll() is None, self.text()
        code, body = commands.get(self.port, "/readyz")
        return json.loads(body)["status"] if code else None

    def wait_until(self, status, seconds=60):
        eventually(lambda: self.status() == status, seconds, lambda: f"{status}:\n{self.text()}")
        return self

    def wait_for_log(self, text):
        eventually(lambda: text in self.text(), what=lambda: f"{text!r} in:\n{self.text()}")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def refusal(self):
        """The message with which the worker ends by itself."""
        assert self.process.wait(60) == 1, self.text()
        return json.loads(self.text().splitlines()[-1])["message"]


class Rig:
    def __init__(self, broker, folder):
        self.broker, self.folder = broker, folder
        self.group = f"test-{secrets.token_hex(4)}"
        self.input, self.output = f"{self.group}-edges", f"{self.group}-deltas"
        self.changelog, self.dead_letters = f"{self.group}-changelog", f"{self.group}-dead-letters"
        self.client = {"bootstrap.servers": broker.address, "log_level": 0, "reconnect.backoff.max.ms": 500}
        self.admin = AdminClient(self.client)
        self.workers = []

    def close(self):
        for worker in self.workers:
            worker.kill()

    def create(self, topic=None, partitions=1, **config):
        topic = topic or self.input
        self.admin.create_topics([NewTopic(topic, partitions, config=config)])[topic].result()
        eventually(lambda: self.partitions(topic))
        return self

    def partitions(self, topic):
        return [TopicPartition(topic, at) for at in self.admin.list_topics(topic, timeout=30).topics[topic].partitions]

    def serve(self, *flags, source=0, **options):
        arguments = ["serve", "--brokers", self.broker.address, "--group", self.group, "--session-timeout", 2]
        arguments += ["--input-topic", self.input, "--output-topic", self.output]
        arguments += [] if source is None else ["--source", source]
        self.workers.append(Worker([*arguments, *flags], self.folder / f"worker-{len(self.workers)}.log", **options))
        return self.workers[-1]

    def producer(self, **config):
        return Producer(self.client | {"enable.idempotence": True, "queue.buffering.max.messages": 0} | config)

    def open_transaction(self, topic):
        """Another producer, in the middle of a transaction on the topic."""
        producer = self.producer(**{"transactional.id": f"{topic}-other"})
        producer.init_transactions()
        producer.begin_transaction()
        producer.produce(topic, b"never committed", partition=0)
        assert producer.flush(60) == 0
        return producer

    def send(self, edges, partition=0, key=None, producer=None, pause=0):
        """Send edges, or raw values."""
        producer = self.producer() if producer is None else producer
        errors = []
        for edge in edges:
            value = event(*edge) if isinstance(edge, tuple) else edge
            producer.produce(self.input, value, key, partition, lambda error, _: error and errors.append(error))
            if pause:
                time.sleep(pause)
        assert (producer.flush(120), errors) == (0, [])

    def trickle(self, edges, seconds, **options):
        thread = threading.Thread(target=self.send, args=[edges], kwargs={"pause": seconds / len(edges), **options})
        thread.daemon = True
        thread.start()
        return thread

    def consumer(self, isolation):
        settings = {"group.id": self.group, "enable.auto.commit": False, "enable.partition.eof": True}
        return Consumer(self.client | settings | {"isolation.level": isolation, "fetch.wait.max.ms": 10})

    def read(self, topic):
        """A topic's committed records."""
        partitions = [TopicPartition(topic, each.partition, OFFSET_BEGINNING) for each in self.partitions(topic)]
        records, ended = [], set()
        with self.consumer("read_committed") as consumer:
            consumer.assign(partitions)
            deadline = time.monotonic() + 120
            while len(ended) < len(partitions):
                assert time.monotonic() < deadline
                for record in consumer.consume(10_000, 0.05):
                    if not record.error():
                        records.append(record)
                    elif record.error().code() == KafkaError._PARTITION_EOF:
                        ended.add(record.partition())
        return records

    def deltas(self):
        return [msgpack.unpackb(record.value()) for record in self.read(self.output)]

    def tail(self, topic=None):
        """The output's deltas, or another topic's records, as the command `tail` prints them."""
        flags = ["--brokers", self.broker.address, "--topic", topic or self.output, "--no-follow"]
        return json_lines(cli("tail", *flags).stdout)

    def committed(self):
        """The group's offset in each input partition."""
        with self.consumer("read_uncommitted") as consumer:
            return eventually(lambda: self.offsets(consumer), what="the group's coordinator")

    def offsets(self, consumer):
        """Empty while the group's coordinator is still loading."""
        try:
            return [max(each.offset, 0) for each in consumer.committed(self.partitions(self.input), timeout=60)]
        except KafkaException:
            return []

    def span(self, topic, partition=0):
        with self.consumer("read_uncommitted") as consumer:
            return consumer.get_watermark_offsets(TopicPartition(topic, partition), timeout=30)

    def wait_for(self, *offsets):
        def logs():
            return f"offsets {offsets}, not {self.committed()}:\n" + "\n".join(each.text() for each in self.workers)

        eventually(lambda: self.committed() == list(offsets), 120, logs)

    def expire_input(self, offset):
        partition = TopicPartition(self.input, 0, offset)
        next(iter(self.admin.delete_records([partition]).values())).result()

    def check(self, edges, source=0, graph=None, epsilon=0.1, every=None, changing=False, start=()):
        """The deltas hold the guarantee for exactly `edges` after `start`, and after each `every`-th on the way.

        A transaction's markers reach its partitions one by one, so a failed check is tried again for a moment.
        """
        for last_try in [False] * 5 + [True]:
            deltas = [each for each in self.deltas() if (each["source"], each.get("graph")) == (source, graph)]
            try:
                return Model(source, epsilon, start, changing=changing).follow(edges, deltas, every=every)
            except AssertionError:
                if last_try:
                    raise
                time.sleep(0.4)
        return None
