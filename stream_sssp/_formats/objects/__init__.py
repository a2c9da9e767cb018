"""Python's own collections of edges: frames, records, graphs and matrices."""
