"""Containers: buffers, the queue, ids, the graph store, logs and sets, and the index of a prediction."""
