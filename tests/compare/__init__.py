"""Feeds the same random streams to this checkout and to an earlier commit, and reports where they differ.

`cases` draws the streams, `player` and `serving` feed one to one version, and `differences` compares the outcomes.
"""
