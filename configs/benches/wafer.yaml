# A simulated probe station, for wafer.yaml. EDIT: your drivers, and an address for each `sim`.
name: probe station
instruments:
  vna: {driver: keysight-pna, address: sim}
  supply: {driver: keysight-b2900, address: sim}
  prober: {driver: mpi-sentio, address: sim}   # or formfactor-velox
bias:
  gate: {instrument: supply, channel: 1}
  drain: {instrument: supply, channel: 2}
