"""Planar inductors by partial elements (Ruehli, 1974; Carrasco, 2013). Points are x + jy, in metres."""
