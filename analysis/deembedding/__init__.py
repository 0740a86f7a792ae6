"""Pads and fixtures off a measurement."""
