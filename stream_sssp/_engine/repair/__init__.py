"""The parts of an engine: labels, how falls and rises are mended, and which labels become deltas."""
