# A simulated bench with a plain supply, for lna.yaml. EDIT: your drivers, and an address for each `sim`.
name: amplifier bench
instruments:
  vna: {driver: keysight-pna, address: sim}
  supply: {driver: rigol-dp800, address: sim, model: DP832}
  noise_meter: {driver: keysight-nfa, address: sim}
bias:
  drain: {instrument: supply, channel: 1}
