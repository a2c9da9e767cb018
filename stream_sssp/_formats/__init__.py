"""Edge files, and the encodings of events, deltas and stored data."""
