"""What a shard may ask of its worker."""

from typing import Any, Protocol

from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._kafka.state.catalog import GraphCatalog
from stream_sssp._pipeline.telemetry import Telemetry


class ShardHost(Protocol):
    """The worker that a shard runs in."""

    connection: Connection
    service: ServiceSettings
    catalog: GraphCatalog
    telemetry: Telemetry
    admin: Any
    topics: dict[str, Topic]
    owners: dict[str, int]
    """The shard of each graph's key."""
    is_connected: bool

    async def look_at_topics(self) -> dict[str, Topic]: ...
    async def confirm_ownership(self, shard: int) -> None: ...
    async def all_restored(self) -> None: ...
    def shard_changed(self) -> None: ...
