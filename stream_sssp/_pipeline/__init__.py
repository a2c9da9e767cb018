"""The asyncio processor between a source and a sink, and what it reports about itself."""
