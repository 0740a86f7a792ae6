"""`hbt`: the hybrid-pi circuit of a bipolar transistor over bias."""
