"""Active devices from files and runs: compression, the three-port, oscillation, hidden poles, circuits."""
