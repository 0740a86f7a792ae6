# Keysight 85032F, type N: the male standards.
# Keysight's published coefficients, as quoted in the scikit-rf example "SOLT Calibration Standards Creation".
# Compare with your own kit's data sheet before use.
name: keysight-85032f-male
z0: 50 ohm
max_frequency: 9 GHz
open: {c0: 89.939 fF, c1: 2536.8e-27, c2: -264.99e-36, c3: 13.4e-45, delay: 40.856 ps, loss: 0.93 Gohm/s}
short: {l0: 3.3998 pH, l1: -496.4808e-24, l2: 34.8314e-33, l3: -0.7847e-42, delay: 45.955 ps, loss: 1.087 Gohm/s, z0: 49.992 ohm}
