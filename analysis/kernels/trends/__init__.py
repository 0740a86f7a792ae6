"""Whether a quantity that is measured again and again has moved."""

from .drift import MIN_READINGS, Drift, find_drift
