# Maury Microwave 8050CK10, 3.5 mm. The thru is flush; `adapter` is the one in the kit.
# Maury's published coefficients, as quoted in the scikit-rf example "SOLT Calibration Standards Creation".
# Compare with your own kit's data sheet before use.
name: maury-8050ck10
z0: 50 ohm
max_frequency: 26.5 GHz
open: {c0: 62.54 fF, c1: -1.284 fF/GHz, c2: 0.1076 fF/GHz^2, c3: -0.001886 fF/GHz^3, length: 4.344 mm, loss: 0.0033 dB/sqrt(GHz)}
short: {length: 5.0017 mm, loss: 0.0038 dB/sqrt(GHz)}
standards:
  adapter: {length: 17.375 mm, loss: 0.0065 dB/sqrt(GHz)}
