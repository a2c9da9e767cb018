"""Finding, creating and checking topics."""
