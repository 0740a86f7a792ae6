"""A run while it is measured: its latest acquisition, and its results so far."""
