"""Containers: the queue, ids, the graph and its labels, logs and sets, and the index of a prediction."""
