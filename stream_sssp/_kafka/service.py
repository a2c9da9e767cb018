"""The settings of `serve` that concern Kafka."""

from dataclasses import dataclass, field

from stream_sssp._formats.rows import ReadOptions

WATCH_SECONDS = 2
"""How often a worker looks at its topics, its lag and its other background work."""


@dataclass(frozen=True, kw_only=True)
class ServiceSettings:
    input_topic: str
    output_topic: str
    group: str
    changelog_topic: str
    dead_letter_topic: str
    keyed: bool
    reading: ReadOptions = field(default_factory=ReadOptions)
    """What the records' fields mean."""
    input_format: str
    fields: tuple[str, ...] | None = None
    envelope: str = "none"
    check_start: bool = True
    output_format: str
    partitioner: str = "crc32"
    packed: bool
    coalesce: bool
    on_bad_record: str
    compression: str
    replication_factor: int | None
    batch_size: int
    session_timeout: float
    transaction_timeout: float
    grace_seconds: float

    def __post_init__(self) -> None:
        if len(set(self.topics)) < len(self.topics):
            raise ValueError("the input, output, changelog and dead-letter topics must all differ")
        if self.packed and self.output_format == "avro":
            raise ValueError("--packed deltas are msgpack or JSON, and not Avro")

    @property
    def topics(self) -> list[str]:
        written = [self.output_topic, self.changelog_topic]
        return [self.input_topic, *written, *([self.dead_letter_topic] if self.on_bad_record != "stop" else [])]
