# Keysight 85033E, 3.5 mm: the female standards.
# Keysight's published coefficients, as quoted in the scikit-rf example "SOLT Calibration Standards Creation".
# Compare with your own kit's data sheet before use.
name: keysight-85033e-female
z0: 50 ohm
max_frequency: 9 GHz
open: {c0: 49.433 fF, c1: -310.13e-27, c2: 23.168e-36, c3: -0.15966e-45, delay: 29.243 ps, loss: 2.3 Gohm/s}
short: {l0: 2.0765 pH, l1: -108.54e-24, l2: 2.1705e-33, l3: -0.01e-42, delay: 31.785 ps, loss: 2.36 Gohm/s}
