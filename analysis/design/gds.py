"""A coil's layout as a GDSII file."""

import tempfile
from datetime import datetime
from importlib import import_module
from pathlib import Path

import numpy as np

from ..kernels.coil.geometry import Strips
from .coil_keys import StackKeys

_MICRON = 1e-6
_SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


def gds(strips: Strips, stack: StackKeys) -> bytes:
    """One cell, `coil`, in micrometres on a 1 nm grid. Each via has a square pad on both metals."""
    gdstk = import_module("gdstk")
    outlines = strips.outlines()
    metals, cuts = [list(outlines[~strips.lower]), list(outlines[strips.lower])], []
    for k in np.flatnonzero(strips.vias):
        upper = k - int(strips.lower[k])
        centre, along, width = strips.points[k], strips.directions[upper], strips.widths[upper]
        for shapes in metals:
            shapes.append(centre + along * width * _SQUARE)
        count, pitch = int(stack.built().vias_across(width)), stack.via.pitch or width
        places = (np.arange(count) - (count - 1) / 2) * pitch
        size = stack.via.size or min(pitch, width) / 2
        cuts += [centre + along * (x + 1j * y + size * _SQUARE) for x in places for y in places]
    library = gdstk.Library("wavebench")
    cell = library.new_cell("coil")
    layers = [k + 1 if metal.gds_layer is None else metal.gds_layer for k, metal in enumerate(stack.metals)]
    for layer, shapes in [*zip(layers, metals, strict=False), (stack.via.gds_layer, cuts)]:
        polygons = [gdstk.Polygon((shape / _MICRON).tolist()) for shape in shapes]
        cell.add(*gdstk.boolean(polygons, [], "or", layer=layer))
    with tempfile.TemporaryDirectory() as folder:
        # A fixed date makes the same coil the same file.
        library.write_gds(Path(folder, "coil.gds"), max_points=4000, timestamp=datetime(2000, 1, 1))
        return Path(folder, "coil.gds").read_bytes()
