"""The formats of particular tools, one to a module."""
