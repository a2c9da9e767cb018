"""Reads edges from files, Python's objects and Kafka values, and words deltas. `reader` opens any edge file."""
