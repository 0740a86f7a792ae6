"""A charge-conserving nonlinear FET model: its equations, its fit, its netlists and its power sweep."""
