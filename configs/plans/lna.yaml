# An amplifier on a plain supply: S-parameters, P1dB and noise figure against limits, at three temperatures.
# benches/lna.yaml is such a bench.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: LNA over temperature
device: amplifier   # EDIT: its name, for prompts and reports.

# EDIT: a band that analyser and kit cover, at a power that keeps the device linear.
sweep: {start: 1 GHz, stop: 6 GHz, points: 21, power: -20 dBm, if_bandwidth: 1 kHz}
max_rf_power: 5 dBm   # EDIT: with max_drive below. Mind what the analyser's receiver can take, too.

# EDIT: from the device's data sheet. They are its only protection.
bias:
  drain: {max: 5.5 V, max_current: 100 mA, ramp_step: 1 V}

temperatures: {values: [25 C, -40 C, 85 C], soak: 10 min}   # EDIT: you are asked to set each.

steps:
  - procedure: calibrate
    method: solt
    kit: simulated   # EDIT: a file of your kit's data; start from kits/simulated.yaml.
  - procedure: noise-receiver
    meter: {start: 1 GHz, stop: 6 GHz, points: 6, averages: 256}
    # EDIT: from the noise source's label, or its file.
    enr: {10 MHz: 15.42 dB, 1 GHz: 15.21 dB, 4 GHz: 14.93 dB, 10 GHz: 15.14 dB}
    cold_temperature: 296.5 K   # EDIT: that of the noise source's body, which stays outside the chamber.

  - procedure: sparameters
    bias: {drain: 5 V}
  - procedure: power-sweep
    bias: {drain: 5 V}
    sweep: {frequencies: [2 GHz, 4 GHz]}
    source_power: {start: -24 dBm, stop: 5 dBm, step: 1 dB}
    max_drive: 5 dBm
    max_compression: 3 dB
    input_loss: {2 GHz: 0.75 dB, 4 GHz: 0.90 dB}   # EDIT: from the source's set power to the device.
  - procedure: noise-figure
    bias: {drain: 5 V}
    sparameters: false

# EDIT: your specification, or remove them.
limits:
  - {quantity: sparameters.s21_db, band: [1 GHz, 6 GHz], min: [15 dB, 13 dB]}
  - {quantity: sparameters.s21_db, band: [2 GHz, 4 GHz], ripple: 1 dB}
  - {quantity: sparameters.s11_vswr, max: 2}
  - {quantity: sparameters.drain_current, min: 50 mA, max: 70 mA}
  - {quantity: compression.output_p1db_dbm, min: 11 dBm}
  - {quantity: noise-figure.nf_db, max: 4 dB}
  - {quantity: noise-figure.nf_db, where: {temperature: 25 C}, max: 3.5 dB}
