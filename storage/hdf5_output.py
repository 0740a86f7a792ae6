"""The one way in which HDF5 is written, since a disk may fill up."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class _Output(io.FileIO):
    """Keeps the first failure from HDF5, which cannot close a file after one and crashes at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = left = memoryview(data).cast("B")
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextmanager
def hdf5_output(path: Path, *, extend: bool = False) -> Iterator[h5py.File]:
    """A new file, or one to `extend`. A full disk is raised as a plain `OSError` when the block ends."""
    with _Output(path, "r+" if extend else "w+") as output:
        try:
            with h5py.File(output, "r+" if extend else "w") as file:
                yield file
        finally:
            if output.failure:
                raise output.failure from None
