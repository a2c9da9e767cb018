"""A shard's graphs and their changelog: its format, writing it, restoring from it and trimming it."""
