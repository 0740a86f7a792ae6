# A FET from the bench to its equivalent circuit: calibration, DC curves, cold sweeps, sweeps over bias.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: FET characterisation
device: fet   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 0.5 GHz, stop: 26.5 GHz, points: 105, power: -20 dBm, if_bandwidth: 100 Hz}

# EDIT: from the device's data sheet, and each step's bias with them. They are its only protection.
bias:
  gate: {min: -3 V, max: 1.2 V, max_current: 10 mA}
  drain: {max: 3.5 V, max_current: 120 mA}

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.
    verify: [{name: mismatch}, {name: attenuator}]   # EDIT: standards that your kit defines, or remove.
    uncertainty: {trials: 100}

  - procedure: fet
    # EDIT: the gate is driven into conduction, with a current that follows its area (9 mA here).
    gate_width: 300 um
    gate_length: 0.3 um
    insulated_gate: false   # EDIT: true for a MOSFET. For GaN, start from gan.yaml.
    vgs: {start: -1 V, stop: 0 V, step: 0.25 V}
    vds: [1 V, 2 V, 3 V]
    model: {vgs: 0 V, vds: 3 V}   # The bias that the report draws and the SPICE file holds.
    uncertainty: true
