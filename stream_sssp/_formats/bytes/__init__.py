"""From a file or a pipe to chunks, unpacked contents, lines of text and decoded values."""
