"""The processor on Kafka, exactly once. docs/kafka.md gives the commit order and what a crash leaves."""
