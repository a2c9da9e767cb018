"""The table of links: it stands between rows, which name links and have times, and the engines, which know arcs."""
