"""Reads edges from files, Python's objects and Kafka values, and serializes deltas. `reader` opens any edge file."""
