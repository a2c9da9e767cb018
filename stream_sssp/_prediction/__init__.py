"""Making a prediction from past streams, and judging one against a real stream."""
