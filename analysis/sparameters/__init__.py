"""S-parameters as they are: the plainest step of a run, and conversion between formats."""
