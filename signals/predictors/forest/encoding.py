"""From river's dicts, arrays and frames to the rows of numbers that the forest takes."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftrader.signals.predictors.forest.arrays import MOST_FEATURES, Floats

_NUMBERS = {float, int, bool, np.float64}


class RowEncoder:
    """Numbers features, and any text among their values, in the order in which it learns them."""

    def __init__(self) -> None:
        self._codes: dict[Hashable, dict[str, int]] = {}  # For each feature.

    def row(self, x: Mapping[Any, Any], learning: bool = False) -> list[Any]:
        """One number for each known feature."""
        values = list(map(x.get, self._codes))
        if set(map(type, values)) <= _NUMBERS:
            return values
        return [self._number(name, x.get(name), learning) for name in self._codes]

    def learn_row(self, x: Mapping[Any, Any]) -> list[Any]:
        if not x.keys() <= self._codes.keys():
            self._add_features(x)
        return self.row(x, learning=True)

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
            raise ValueError(f"The forest takes at most {MOST_FEATURES:,} features.")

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
