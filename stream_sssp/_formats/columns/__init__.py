"""Which column is what, and how columns become edges, whatever they were read from."""
