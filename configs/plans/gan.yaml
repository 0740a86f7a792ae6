# A GaN HEMT, whose gate is never driven into conduction: calibration, DC curves, cold sweeps, sweeps over bias.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: GaN HEMT characterisation
device: gan-hemt   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 0.5 GHz, stop: 26.5 GHz, points: 105, power: -20 dBm, if_bandwidth: 30 Hz}

# EDIT: from the device's data sheet, and each step's bias with them. They are its only protection.
bias:
  gate: {min: -6 V, max: 0 V, max_current: 0.2 mA}
  drain: {max: 30 V, max_current: 100 mA, ramp_step: 1 V}

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.

  - procedure: fet
    gate_width: 400 um   # EDIT
    forward_gate: false   # The channel is measured open at Vgs = Vds = 0.
    channel_law: charge-control
    vgs: [-2.7 V, -2.4 V, -2.1 V]   # EDIT: mind the power at the highest vgs and vds.
    vds: [14 V, 28 V]
    model: {vgs: -2.4 V, vds: 28 V}   # The bias that the report draws and the SPICE file holds.
