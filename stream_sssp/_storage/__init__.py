"""What is stored to be opened again: the envelope, packed arrays and predictions."""
