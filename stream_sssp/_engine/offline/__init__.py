"""Sequences that are known in advance: the paper's solver, timelines, ordered deletions and all pairs."""
