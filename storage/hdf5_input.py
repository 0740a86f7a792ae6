"""Reads whole HDF5 datasets and attributes, from the one file only and within its means.

It uses h5py's low-level interface: a run is many small objects, and h5py's `Dataset` and `Group` cost
several times more than reading them.
"""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5s, h5t  # type: ignore (compiled, without stubs)

from ..core import InputError
from ..core.arrays import Array

MAX_BYTES = 32 * 2**30
# Runs are written uncompressed. This leaves room for one that somebody has repacked.
_MAX_EXPANSION, _SLACK = 16, 32 * 2**20
# What opening an object counts for, since links can make a small file hold the same one without end.
_OBJECT_BYTES = 2048
_MAX_ATTRIBUTE_BYTES = 2**20


class Hdf5Input:
    """A dataset may declare any shape, whatever it holds. So sizes are counted before memory is taken."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self._left = min(_SLACK + _MAX_EXPANSION * self._size, MAX_BYTES)

    def group(self, parent: Any, name: str) -> Any:
        return h5g.open(parent, self._own(parent, name))

    def array(self, group: Any, name: str) -> Array:
        dataset = h5d.open(group, self._own(group, name))
        dtype, in_memory = _types(dataset.get_type().encode())
        if dataset.get_offset() is None:  # not one plain block of this file
            layout = dataset.get_create_plist()
            if layout.get_layout() == h5d.VIRTUAL or layout.get_external_count():
                raise InputError(
                    f"'{name}' keeps its data in another file, which a run never does", self._path
                )
            if layout.get_layout() == h5d.CHUNKED:
                self._count(math.prod(layout.get_chunk()) * dtype.itemsize, name)
        if dtype.hasobject:
            raise InputError(f"'{name}' holds items of variable length, which a run never does", self._path)
        shape = dataset.shape
        self._count(math.prod(shape) * dtype.itemsize, name)
        values = np.zeros(shape, dtype)
        dataset.read(h5s.ALL, h5s.ALL, values, in_memory)
        return values

    def _own(self, group: Any, name: str) -> bytes:
        """A soft link is refused too, since it may lead through an external one."""
        if group.links.get_info(name.encode()).type != h5l.TYPE_HARD:
            raise InputError(f"'{name}' is a link to elsewhere, which a run never has", self._path)
        self._count(_OBJECT_BYTES, name)
        return name.encode()

    def _count(self, size: int, name: str) -> None:
        self._left -= size
        if self._left < 0:
            raise InputError(
                f"with '{name}' it declares more data than the limit for a file of {self._size / 2**20:.3g} "
                f"MiB ({_MAX_EXPANSION} times its size, and {MAX_BYTES // 2**30} GiB); it may be damaged",
                self._path,
            )


def members(group: Any) -> list[str]:
    """In the order of their creation if the group records it, and otherwise by name."""
    return [name.decode() for name in group]


def attribute_of(group: Any, name: str) -> Any:
    """One number or text."""
    attribute = h5a.open(group, name.encode())
    dtype, in_memory = _types(attribute.get_type().encode())
    shape = attribute.shape
    if math.prod(shape) != 1 or dtype.itemsize > _MAX_ATTRIBUTE_BYTES:
        raise ValueError(f"the attribute '{name}' is not one number or text")
    values = np.zeros(shape, dtype)
    attribute.read(values, in_memory)
    value = values.item()
    return value.decode() if isinstance(value, bytes) else value


@lru_cache(256)
def _types(stored: bytes) -> tuple[np.dtype, Any]:
    """Translating a compound type to NumPy's and back takes longer than reading a sweep."""
    dtype = h5t.decode(stored).dtype
    return dtype, h5t.py_create(dtype)
