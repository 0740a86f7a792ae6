"""Active devices under drive and in a circuit: compression, oscillation, hidden poles and tuning."""
