"""The counts that a stream keeps of its events and of its work."""

from dataclasses import dataclass, fields

from stream_sssp._engine.feeding.tally import Tally


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Counts at one moment. Those about the prediction run from when it was loaded."""

    events: int = 0
    """Accepted events: the current `t`."""
    deltas: int = 0
    unchanged: int = 0
    """Events that left the graph as it was: self-loops, repeats, deletions of absent edges, and `ignored_rises`."""
    ignored_rises: int = 0
    """Inserts that were heavier than their edge, which kept its weight."""
    rises: int = 0
    deletions: int = 0
    """Events that deleted or closed. What expires, or is left out of a `replace`, goes without an event."""
    cut_offs: int = 0
    """Deltas that made a vertex unreachable."""
    new_edges: int = 0
    """Events that added an edge, or a link."""
    unknown_links: int = 0
    """Events without ends for a link that is not there. They are among the `unchanged`, and so are the `late`."""
    skipped: int = 0
    """Rows for which a formula gave `skip`. They are no events."""
    late: int = 0
    expired: int = 0
    vertices: int = 0
    edges: int = 0
    jumps: int = 0
    """Arrivals that overtook unpaired predicted edges."""
    jump_distance_max: int = 0
    jump_distance_total: int = 0
    predicted: int = 0
    """Arrivals that were paired with a predicted edge."""
    unpredicted: int = 0
    rebuilds: int = 0
    fallbacks: int = 0
    """Times that a learned engine went over to the algorithm that needs no prediction."""
    vertices_settled: int = 0
    """The engine's work since the warm start, in Dijkstra steps."""
    refreshed_rows: int = 0
    """Rows of large batches that were applied together."""
    expected_rows: int = 0
    """Those of them that came where the batch before had them."""
    swept_vertices: int = 0
    """Vertices that were settled in a learned order, in place of a queue."""
    queued_vertices: int = 0
    """Steps that went through the queue all the same, because that order was wrong."""
    orders_learned: int = 0
    """Times that an order of rows or of vertices was learned anew."""

    @property
    def has_risen(self) -> bool:
        """Whether a weight has risen or an edge has gone."""
        return self.rises + self.deletions > 0


TALLIED = [field.name for field in fields(Stats) if hasattr(Tally, field.name)]
