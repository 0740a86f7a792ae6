"""Calibrations from files and from runs: solved, judged, and applied to measurements."""
