"""The calibration methods, one family a file. `base.py` says what a method is."""
