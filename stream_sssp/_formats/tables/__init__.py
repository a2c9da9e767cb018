"""Delimited text: its punctuation and header, and its lines as columns of cells."""
