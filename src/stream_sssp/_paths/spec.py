"""The settings that define a computation, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from stream_sssp._engine.types import MAX_EDGES, MAX_VERTICES, Vertex
from stream_sssp._engine.values import check_id
from stream_sssp._errors import EdgeError

ENGINES = ("lookahead", "tree", "exact")
LARGEST_LIMIT = 500_000_000  # Keeps every count and offset in the kernels within 32 bits.


def check_epsilon(epsilon: float) -> float:
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise ValueError(f"epsilon must be a finite number of 0 or more, not {epsilon!r}")
    return float(epsilon)


def check_source(source: Vertex) -> Vertex:
    try:
        checked: Vertex = check_id(source)
    except EdgeError as error:
        raise ValueError(f"bad source: {error}") from None
    return checked


@dataclass(frozen=True)
class Spec:
    sources: tuple[Vertex, ...]
    epsilon: float = 0.1
    engine: str = "lookahead"
    fallback: bool = True
    undirected: bool = False
    max_vertices: int = MAX_VERTICES
    max_edges: int = MAX_EDGES

    def __post_init__(self) -> None:
        distinct: dict[str, Vertex] = {}
        for source in map(check_source, self.sources):
            distinct.setdefault(str(source), source)
        object.__setattr__(self, "sources", tuple(distinct.values()))
        object.__setattr__(self, "epsilon", check_epsilon(self.epsilon))
        if not self.sources:
            raise ValueError("at least one source is needed")
        if self.engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {self.engine!r}")
        if self.engine == "tree" and self.epsilon == 0:
            raise ValueError("the tree engine needs an epsilon above 0; for exact distances use the exact engine")
        for name in ("max_vertices", "max_edges"):
            if not isinstance(limit := getattr(self, name), Integral) or not 1 <= int(limit) <= LARGEST_LIMIT:
                raise ValueError(f"{name} must be an integer from 1 to {LARGEST_LIMIT:,}, not {limit!r}")
