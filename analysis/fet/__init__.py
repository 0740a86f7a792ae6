"""A FET's equivalent circuit, fT and fmax, from files or from the steps of a run."""
