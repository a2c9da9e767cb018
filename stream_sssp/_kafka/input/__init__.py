"""The topic of events: writing it, reading it, and how far it has been applied."""
