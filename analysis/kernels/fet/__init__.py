"""The small-signal model of a FET: the circuit, its extraction and its export, on batched arrays."""

from .circuit import Extrinsic, Intrinsic, add_extrinsic, intrinsic_y, model_s, remove_extrinsic
from .spice import spice_subcircuit
