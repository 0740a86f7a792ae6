# A wafer of 25 dies on a prober, each at the same drain current. It needs a bench like benches/wafer.yaml.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: Wafer
device: fet   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 1 GHz, stop: 26 GHz, points: 26, power: -20 dBm, if_bandwidth: 1 kHz}

# EDIT: from the process's ratings. They are its only protection.
bias:
  gate: {min: -2 V, max: 0.3 V, max_current: 1 mA, ramp_step: 0.5 V}
  drain: {max: 3.5 V, max_current: 100 mA, ramp_step: 1 V}
on_compliance: skip   # A dead die does not stop the wafer.

# EDIT: x and y are the column and row in the prober's own map. Or {file: dies.csv}.
sites: {grid: {columns: 5, rows: 5, first: [-2, -2]}}
actuators: [prober]

steps:
  - procedure: calibrate
    method: solt
    simultaneous: true
    kit: simulated   # EDIT: a file of your substrate's data; start from kits/simulated.yaml.
  - procedure: sparameters
    bias: {drain: 3 V, gate: {regulate: drain, current: 30 mA, start: -1.2 V}}   # EDIT
    derive: [cutoff]

# EDIT: your specification, or remove them.
limits:
  - {quantity: sparameters.gate_voltage, min: -0.9 V, max: -0.4 V}
  - {quantity: cutoff.ft_hz, min: 20 GHz}
