"""How events reach the engines, one at a time or in batches, and how they are counted."""
