"""Events and deltas as they travel: Kafka's values, and lines of output."""
