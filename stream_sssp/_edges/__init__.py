"""What an edge, an id and a batch are, and the checks on them. Every way into the package goes through these."""
