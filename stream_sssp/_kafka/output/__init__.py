"""The topic of deltas: the transaction that writes it, and reading it back."""
