"""Differential and multiport devices: mixed mode, stability, gains and impedances."""
