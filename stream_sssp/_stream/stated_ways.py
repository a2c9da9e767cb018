"""Without link ids, turns rows into events. Readers of plain edges need that too, so it lives among them."""

from stream_sssp._formats.columns.stated_ways import StatedWays

__all__ = ["StatedWays"]
