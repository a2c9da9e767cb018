"""What every kernel stands on: raw memory, Ctrl-C, the lock, and threads."""
