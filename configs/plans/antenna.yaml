# An antenna's match on one port of any analyser, a NanoVNA included.
# The values suit the simulated device. For real hardware, go through each EDIT, then `wavebench check`.
name: Antenna
device: antenna   # EDIT: its name, for prompts and reports.

sweep: {start: 385 MHz, stop: 485 MHz, points: 101, ports: [1]}   # EDIT

steps:
  - procedure: calibrate   # At the far end of the cable.
    method: one-port
    kit: simulated   # EDIT: `ideal` for the standards that came with a NanoVNA, or a file of your kit's data.
  - procedure: sparameters

# EDIT: your specification, or remove them.
limits:
  - {quantity: sparameters.s11_vswr, band: [430 MHz, 440 MHz], max: 2}
