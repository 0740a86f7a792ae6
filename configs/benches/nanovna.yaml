# A simulated NanoVNA, for nanovna.yaml and antenna.yaml. EDIT: its port, such as COM3 or /dev/ttyACM0.
name: NanoVNA
instruments:
  vna: {driver: nanovna, address: sim}   # nanovna-v2 for a V2 or a LiteVNA
