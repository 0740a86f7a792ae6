"""The small-signal model of a bipolar transistor: its circuit, direct formulas and joint fit."""
