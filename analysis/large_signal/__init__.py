"""A nonlinear FET model from DC and multi-bias S-parameters, and the power sweep that it predicts."""
