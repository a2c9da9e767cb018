"""The read-only HTTP face: metrics, health, queries and the live page."""
