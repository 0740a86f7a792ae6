"""A run's share of the tidy table, packed small: each distinct text is kept once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ...core.arrays import Array, RealArray

if TYPE_CHECKING:
    from pandas import DataFrame

FIRST_COLUMNS = ("run", "time_utc", "device", "site", "step", "quantity", "value", "unit")


@dataclass(frozen=True, eq=False)
class Rows:
    """`numbers` has a row for each of `number_names`, and `codes` one for each column in `labels`."""

    number_names: Sequence[str]
    numbers: RealArray
    labels: Mapping[str, Sequence[str]]
    codes: Array

    @classmethod
    def pack(cls, columns: Mapping[str, Array]) -> Self:
        numbers, labels, codes = {}, {}, []
        for name, values in columns.items():
            if values.dtype.kind == "f":
                numbers[name] = values
            else:
                cells = values.tolist()
                place = {text: code for code, text in enumerate(dict.fromkeys(cells))}
                labels[name] = list(map(str, place))
                codes.append(list(map(place.__getitem__, cells)))
        return cls(list(numbers), np.array(list(numbers.values())), labels, np.array(codes, np.int32))

    def __len__(self) -> int:
        return self.numbers.shape[1]

    def with_texts(self, **texts: str) -> Self:
        """With further columns that are the same on every row."""
        kept = [name not in texts for name in self.labels]
        labels = {name: found for name, found in self.labels.items() if name not in texts}
        codes = np.concatenate([self.codes[kept], np.zeros((len(texts), len(self)), np.int32)])
        return type(self)(
            self.number_names, self.numbers, labels | {name: [text] for name, text in texts.items()}, codes
        )

    def where(self, name: str, wanted: Iterable[str]) -> Self:
        """The rows whose text in the column `name` is one of `wanted`."""
        keep = np.isin(self.labels[name], list(wanted))[self.codes[list(self.labels).index(name)]]
        return type(self)(self.number_names, self.numbers[:, keep], self.labels, self.codes[:, keep])

    def number(self, name: str) -> RealArray:
        if name not in self.number_names:
            return np.full(len(self), np.nan)
        return self.numbers[self.number_names.index(name)]

    def text(self, name: str) -> tuple[Sequence[str], Array]:
        """A column's distinct texts, and each row's place among them. Another run may hold numbers there."""
        if name in self.labels:
            return self.labels[name], self.codes[list(self.labels).index(name)]
        distinct, codes = np.unique(self.number(name), return_inverse=True)
        return ["" if np.isnan(value) else f"{value:.15g}" for value in distinct], codes


def column_kinds(described: Iterable[tuple[Iterable[str], Iterable[str]]]) -> dict[str, bool]:
    """The columns of a joint table, each with whether it is text, from each part's numbers and texts."""
    kinds = {name: name != "value" for name in FIRST_COLUMNS}
    for numbers, texts in described:
        kinds = {**kinds, **{name: kinds.get(name, False) for name in numbers}, **dict.fromkeys(texts, True)}
    return kinds


def shared_codes(rows: Rows, name: str, known: dict[str, int]) -> Array:
    """A text column as places in `known`, which grows to hold its texts."""
    labels, codes = rows.text(name)
    return np.array([known.setdefault(label, len(known)) for label in labels], np.int32)[codes]


def data_frame(parts: Sequence[Rows]) -> "DataFrame":
    """Texts become categories, which take a few bytes a row; `time_utc` becomes a time."""
    import pandas as pd

    columns = {}
    for name, is_text in column_kinds((rows.number_names, rows.labels) for rows in parts).items():
        if not is_text:
            columns[name] = np.concatenate([np.empty(0), *(rows.number(name) for rows in parts)])
            continue
        known: dict[str, int] = {}
        codes = np.concatenate([np.empty(0, np.int32), *(shared_codes(rows, name, known) for rows in parts)])
        if name == "time_utc":
            columns[name] = pd.to_datetime(list(known), utc=True, format="ISO8601")[codes]
        else:
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(list(known), dtype=str))  # type: ignore
    return pd.DataFrame(columns, copy=False)
