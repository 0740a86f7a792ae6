"""How any analysis gets its input, plugs into a run and is judged by limits. It knows no subject."""
