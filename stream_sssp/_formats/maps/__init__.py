"""The formats of maps, whose files hold both edges and the places of their vertices."""
