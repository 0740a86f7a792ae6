"""Fitting an equivalent circuit to many two-port sweeps at once. The FET and the HBT both use it."""
