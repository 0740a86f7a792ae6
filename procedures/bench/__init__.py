"""Jobs on a bench that are not runs."""
