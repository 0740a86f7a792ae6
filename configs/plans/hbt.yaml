# An HBT on its wafer: calibration, the open and short dummies, sweeps over bias, the hybrid-pi circuit.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: HBT characterisation
device: sige-hbt   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover. A bipolar transistor is linear only at a low power.
sweep: {start: 0.5 GHz, stop: 26.5 GHz, points: 105, power: -30 dBm, if_bandwidth: 30 Hz}

# EDIT: from the process's ratings. The bench's channel "gate" drives the base, and "drain" the collector.
bias:
  gate: {min: 0 V, max: 1 V, max_current: 1 mA}
  drain: {max: 1.5 V, max_current: 50 mA}

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.

  - procedure: dummies

  - procedure: sparameters
    bias: {drain: 1.2 V, gate: {start: 0.76 V, stop: 0.9 V, step: 20 mV}}   # EDIT: to past the peak of fT.
    deembed: {dummies: measured}
    derive: hbt
