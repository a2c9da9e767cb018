"""The formats and conventions of particular tools, one to a module."""
