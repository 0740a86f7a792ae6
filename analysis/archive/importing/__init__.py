"""A folder of network files as a run."""
