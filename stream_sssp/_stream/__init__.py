"""One graph's state, under its users' ids: its settings, its engines, its results, and how it is stored."""
