# A GaN HEMT at 28 V, with its gate raised from pinch-off until it draws a set quiescent current.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: GaN HEMT at its quiescent current
device: gan-hemt   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 0.5 GHz, stop: 18 GHz, points: 71, power: -20 dBm, if_bandwidth: 1 kHz}

# EDIT: from the device's data sheet. They are its only protection.
bias:
  gate: {min: -5 V, max: -2 V, max_current: 0.2 mA}   # Without 0 V, at which it would conduct fully.
  drain: {max: 30 V, max_current: 80 mA, max_power: 2 W, ramp_step: 1 V}

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.
  - procedure: sparameters
    bias:
      drain: 28 V
      gate: {regulate: drain, current: [20 mA, 40 mA], tolerance: 1 %}   # EDIT: one current, or several.
    derive: [gains]

# EDIT: your specification, or remove them.
limits:
  - {quantity: sparameters.gate_voltage, where: {drain_target: 40 mA}, min: -2.9 V, max: -2.2 V}
  - {quantity: sparameters.s21_db, band: [2 GHz, 4 GHz], min: 12 dB}
