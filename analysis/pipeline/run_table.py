"""A run's table: a DataFrame that can also be read as a dict of arrays, as release 0.1 gave it."""

from typing import Any

import numpy as np
import pandas as pd


class _Column(pd.Series):
    """Counts by position, as an array does, even after a mask."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer | tuple):
            return self.to_numpy()[key]
        return _Column(self.iloc[key if isinstance(key, slice) else np.asarray(key)])

    def __getattr__(self, name: str) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        of_arrays = name in ("flat", "flatten", "nonzero", "ravel", "real", "reshape")
        return getattr(self.to_numpy(), name) if of_arrays else super().__getattr__(name)


class _Values(np.ndarray):
    columns: list[Any]

    def __call__(self) -> list[Any]:
        return self.columns


class RunTable(pd.DataFrame):
    """Whatever is computed from it is a plain DataFrame."""

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return _Column(found) if isinstance(key, str) and isinstance(self.index, pd.RangeIndex) else found

    def items(self) -> Any:
        return [(name, self[name]) for name in self.columns]

    def __bool__(self) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        return True

    @property
    def values(self) -> Any:
        values = self.to_numpy().view(_Values)
        values.columns = [self[name].to_numpy() for name in self.columns]
        return values
