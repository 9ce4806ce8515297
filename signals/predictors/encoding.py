"""From river's dicts, arrays and frames to the rows of numbers that compiled models take."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints

MOST_FEATURES = 2**16 - 1  # The forest numbers them in two bytes.

ABSTAINS = -1  # In place of a class's number.
_NUMBERS = {float, int, bool, np.float64}


class Predictions(NamedTuple):
    """What was predicted for each row, before it was learned."""

    labels: NDArray[np.object_]  # None where there was nothing to go on, as on the first row.
    probabilities: Floats  # A column for each of `classes`. All zero where the label is None.
    classes: list[Any]


class LabelEncoder:
    """Numbers classes in the order in which they appear, and turns votes for them into shares."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def number(self, label: Any) -> int:
        if label is None or label != label:
            raise ValueError("A label is missing. Leave that row out.")
        return self._numbers.setdefault(label, len(self._numbers))

    def numbers(self, labels: Iterable[Any]) -> Ints:
        plain = labels.tolist() if hasattr(labels, "tolist") else labels
        return np.array([self.number(label) for label in plain], np.int64)

    def keep_first(self, count: int) -> None:
        self._numbers = dict(list(self._numbers.items())[:count])

    def shares(self, votes: Sequence[float]) -> dict[Any, float]:
        total = sum(votes)
        return {label: votes[i] / total for label, i in self._numbers.items()} if total else {}

    def predictions(self, votes: Floats) -> Predictions:
        totals = votes.sum(axis=1, keepdims=True)
        choices = np.fromiter([*self._numbers, None], dtype=object)
        chosen = choices[np.where(totals[:, 0] > 0, votes.argmax(axis=1), ABSTAINS)]
        probabilities = votes[:, : len(self)] / np.where(totals > 0, totals, 1)
        return Predictions(chosen, probabilities, list(self._numbers))


class RowEncoder:
    """Numbers features, and any text among their values, in the order in which it learns them."""

    def __init__(self) -> None:
        self._codes: dict[Hashable, dict[str, int]] = {}  # For each feature.

    def row(self, x: Mapping[Any, Any]) -> list[Any]:
        """One number for each known feature."""
        values = list(map(x.get, self._codes))
        if _NUMBERS.issuperset(map(type, values)):
            return values
        return [self._number(name, x.get(name), False) for name in self._codes]

    def learn_row(self, x: Mapping[Any, Any]) -> list[Any]:
        values = list(map(x.get, self._codes))
        if len(x) == len(values) and _NUMBERS.issuperset(map(type, values)):
            return values  # None is absent, so none is new.
        if not x.keys() <= self._codes.keys():
            self._add_features(x)
        return [self._number(name, x.get(name), True) for name in self._codes]

    def learn_table(self, table: ArrayLike, rows: int) -> Floats:
        values = np.asarray(table)
        if values.ndim != 2 or len(values) != rows:
            raise ValueError(
                f"X must have one row for each of {rows:,} labels, not the shape {values.shape}."
            )
        width = values.shape[1]
        names = list(getattr(table, "columns", self._codes or range(width)))
        if len(set(names)) != width:
            raise ValueError(f"X has {width} columns, for {len(set(names))} features.")
        self._add_features(names)
        encoded = np.full((rows, len(self._codes)), np.nan)
        positions = {name: position for position, name in enumerate(self._codes)}
        for name, column in zip(names, values.T, strict=True):
            is_numeric = values.dtype.kind in "biuf"
            encoded[:, positions[name]] = (
                column if is_numeric else [self._number(name, v, True) for v in column]
            )
        return encoded

    def _add_features(self, names: Iterable[Hashable]) -> None:
        for name in names:
            self._codes.setdefault(name, {})
        if len(self._codes) > MOST_FEATURES:
            raise ValueError(f"A model takes at most {MOST_FEATURES:,} features.")

    def _number(self, name: Hashable, value: Any, learning: bool) -> Any:
        if not isinstance(value, str):
            return _as_float(name, value)
        codes = self._codes[name]
        # Text that is new is given its number at once, so a prediction sees what learning will.
        return codes.setdefault(value, len(codes)) if learning else codes.get(value, len(codes))


def _as_float(name: Hashable, value: Any) -> float:
    try:
        return float(value)
    except TypeError:
        if value is None or type(value).__name__ == "NAType":  # That of pandas.
            return math.nan
        raise TypeError(
            f"The feature {name!r} has {value!r}, which is no number or text."
        ) from None
