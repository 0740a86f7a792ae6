"""Noise figure and noise parameters, from tables of readings, from network files and from runs."""
