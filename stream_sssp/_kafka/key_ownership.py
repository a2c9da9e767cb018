"""With keyed graphs, each key belongs to one shard. A key on a second partition would split its graph."""

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin.topics import partition_of
from stream_sssp._kafka.host import ShardHost
from stream_sssp._kafka.state.identity import START_AFRESH
from stream_sssp._kafka.state.store import StateStore


class KeyOwnership:
    def __init__(self, host: ShardHost, shard: int) -> None:
        self._host, self._shard = host, shard

    def starts_here(self, key: str) -> bool:
        """Whether Java's partitioner puts a key on this shard's input partition."""
        return partition_of(key.encode(), self._host.topics[self._host.service.input_topic].partitions) == self._shard

    def claim_restored(self, key: str) -> None:
        if not self._take(key):
            raise Failure(f"{self._split(key)}, and both have state; mend the producer, and {START_AFRESH}")

    async def claim(self, store: StateStore, keys: list[str]) -> dict[str, str]:
        """Take keys that came in the input. Returns the reason for each one that is refused."""
        host, refused = self._host, {}
        unseen = (key for key in keys if key not in host.owners and key not in store.split_keys)
        if any(map(host.catalog.has_sources, unseen)):
            # A key that seems new may belong to a shard still restoring, or be moved by a new partition count.
            await host.all_restored()
            await host.look_at_topics()
        for key in keys:
            if not host.catalog.has_sources(key):
                refused[key] = f"graph {key!r} has no source: name it under `graphs`, or give --source"
            elif key in store.split_keys or not self._take(key):
                store.split_keys.add(key)
                refused[key] = f"{self._split(key)}, which would split its graph; give all producers one partitioner"
        return refused

    def _take(self, key: str) -> bool:
        """False if another shard has the key."""
        return self._host.owners.setdefault(key, self._shard) == self._shard

    def _split(self, key: str) -> str:
        return f"the key {key!r} is on partitions {self._shard} and {self._host.owners.get(key, 'another')}"
