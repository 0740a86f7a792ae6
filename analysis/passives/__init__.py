"""Inductors, couplers and substrates."""
