"""The command line: a module per command, and the settings that they share."""
