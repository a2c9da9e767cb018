"""One test's database, connectors, topics and workers."""

import json
import time

from confluent_kafka import TopicPartition
from confluent_kafka.admin import OffsetSpec

from tests.commands import eventually
from tests.databases import recipe
from tests.databases.postgres import USER
from tests.kafka.rig import Rig


class Site(Rig):
    """The database, the source connector and its slot all have the group's name, as far as they may."""

    def __init__(self, broker, connect, postgres, folder):
        super().__init__(broker, folder)
        self._connect, self._postgres, self._connectors = connect, postgres, []
        self.name = self.group.replace("-", "_")
        self.input = f"{self.name}.public.links"
        postgres.run("postgres", f"CREATE DATABASE {self.name}")

    def close(self):
        super().close()
        for name in self._connectors:
            self._connect.remove(name)

    def sql(self, script):
        self._postgres.run(self.name, script)

    def rows(self, query):
        return self._postgres.rows(self.name, query)

    def capture(self, settings=()):
        """Start the recipe's source connector with these changes, and wait until its snapshot is over."""
        own = {"hostname": "127.0.0.1", "port": self._postgres.port, "user": USER, "dbname": self.name}
        own = {f"database.{name}": value for name, value in own.items()}
        own |= {"topic.prefix": self.name, "slot.name": self.name, "poll.interval.ms": 20}
        self._add(self.name, recipe.SOURCE | own | dict(settings))
        slots = "pg_stat_replication JOIN pg_replication_slots ON pid = active_pid"
        streaming = f"SELECT 1 FROM {slots} WHERE slot_name = '{self.name}' AND state = 'streaming'"
        self.until(lambda: self.input in self.admin.list_topics(timeout=30).topics, "the snapshot")
        self.until(lambda: self.rows(streaming), "the connector to stream")

    def write_back(self, label, settings=()):
        """Start the recipe's sink with these changes."""
        own = {"url": f"jdbc:postgresql://127.0.0.1:{self._postgres.port}/{self.name}", "username": USER}
        own = {f"connection.{name}": value for name, value in (own | {"password": "unused"}).items()}
        self._add(f"{self.name}-{label}", recipe.SINK | own | {"topics": self.output} | dict(settings))

    def failures(self):
        return "".join(map(self._connect.failure, self._connectors))

    def until(self, check, what, seconds=90):
        """As `eventually`, but a connector or the latest worker that fails ends the wait."""

        def checked():
            if result := check():
                return result
            assert not (trace := self.failures()), trace
            assert not self.workers or self.workers[-1].process.poll() in (None, 0, -9), self.workers[-1].text()
            return time.sleep(0.1)

        return eventually(checked, seconds, what)

    def ends(self):
        asked = self.admin.list_offsets(dict.fromkeys(self.partitions(self.input), OffsetSpec.latest()))
        return [asked[each].result().offset for each in sorted(asked, key=lambda each: each.partition)]

    def output_end(self, isolation):
        asked = self.admin.list_offsets(
            {TopicPartition(self.output, 0): OffsetSpec.latest()}, isolation_level=isolation
        )
        return next(iter(asked.values())).result().offset

    def wait_for_worker(self):
        self.until(lambda: self.committed() == self.ends(), "the worker to reach the end of its input")

    def distances(self):
        """What a reader of the committed deltas holds."""
        deltas = [json.loads(record.value()) for record in self.read(self.output)]
        latest = {str(delta["vertex"]): delta["distance"] for delta in deltas}
        return {vertex: distance for vertex, distance in latest.items() if distance is not None}

    def reasons(self):
        return [json.loads(record.value())["reason"] for record in self.read(self.dead_letters)]

    def warnings(self):
        lines = [json.loads(line) for worker in self.workers for line in worker.text().splitlines()]
        return [line["message"] for line in lines if line["level"].lower() == "warning"]

    def _add(self, name, settings):
        self._connect.add(name, settings)
        self._connectors.append(name)
