"""The one model of what the manual promises. It checks the library, local mode, files and Kafka alike.

`Graph` knows what rows do to the graph. `Model` reads the product's deltas, and holds them to that graph's true
distances. Neither shares code with the package. `tests.library` runs the library's classes beside a model.
"""

from tests.model.deltas import Model
from tests.model.graph import LOWER, Row

__all__ = ["LOWER", "Model", "Row"]
