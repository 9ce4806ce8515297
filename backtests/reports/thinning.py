"""Which of a long series' points to draw. Each function returns positions, in order."""

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints

_POINTS_IN_A_STRETCH = 5


def extremes(values: Floats, most: int) -> Ints:
    """All, or else the first, last, lowest and highest of each stretch, and its first gap."""
    if len(values) <= most:
        return np.arange(len(values))
    stretches = _stretches(values, most // _POINTS_IN_A_STRETCH, values[-1])
    count, width = stretches.shape
    gaps = np.isnan(stretches)
    within = [
        np.zeros(count, np.int64),
        np.full(count, width - 1),
        np.where(gaps, np.inf, stretches).argmin(axis=1),
        np.where(gaps, -np.inf, stretches).argmax(axis=1),
        gaps.argmax(axis=1),
    ]
    return np.unique(np.minimum(np.array(within) + np.arange(count) * width, len(values) - 1))


def spaced(events: Ints, length: int, most: int) -> Ints:
    """Of events at rising positions in a series: all, or else the first in each stretch."""
    if len(events) <= most:
        return np.arange(len(events))
    return np.unique(events // -(-length // most), return_index=True)[1]


def spells(labels: Floats, most: int) -> tuple[Ints, Floats, bool]:
    """Where each run of one label starts, that label, and whether runs had to be merged.

    If there are too many, each stretch takes its most frequent label, the lowest in a tie.
    NaN is a label too, and the highest.
    """
    known = np.nan_to_num(labels, nan=np.inf)
    starts, width = _changes(known), 1
    if len(starts) > most:
        stretches = _stretches(known, most, np.nan)
        kinds, width = np.unique(known[starts]), stretches.shape[1]
        known = kinds[np.argmax([(stretches == kind).sum(axis=1) for kind in kinds], axis=0)]
        starts = _changes(known)
    return starts * width, np.where(np.isinf(known[starts]), np.nan, known[starts]), width > 1


def _changes(labels: Floats) -> Ints:
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])


def _stretches(values: Floats, most: int, filler: float) -> NDArray[np.float64]:
    """A row for each of at most `most` stretches of one length. The last is filled up."""
    width = -(-len(values) // most)
    return np.pad(values, (0, -len(values) % width), constant_values=filler).reshape(-1, width)
