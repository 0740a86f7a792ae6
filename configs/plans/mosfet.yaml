# An RF MOSFET on its wafer: calibration, DC curves, cold sweeps, sweeps over bias.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: MOSFET characterisation
device: rf-mosfet   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 0.5 GHz, stop: 26.5 GHz, points: 105, power: -25 dBm, if_bandwidth: 100 Hz}

# EDIT: from the process's ratings, and each step's bias with them. They are the device's only protection.
bias:
  gate: {min: -0.3 V, max: 1.3 V, max_current: 0.1 mA}
  drain: {max: 1.3 V, max_current: 100 mA}

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.

  - procedure: fet
    gate_width: 128 um   # EDIT
    insulated_gate: true
    vgs: {start: 0.6 V, stop: 1.2 V, step: 0.2 V}
    vds: [0.9 V, 1.2 V]
    model: {vgs: 0.8 V, vds: 1.2 V}   # The bias that the report draws and the SPICE file holds.
