"""Formulas for weights: a small part of Python's syntax, parsed here and never handed to `eval`."""
