"""Hansen's test of superior predictive ability, compiled. It is arch's `SPA`, draw for draw:
a stationary bootstrap, with each resample studentised by its own long-run variance."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, inlined

RESAMPLES = 1000
_EPSILON = float(np.finfo(float).eps)
_TOTAL, _SQUARES, _LEVEL, _SLOPE, _WITH_LEVEL, _WITH_SLOPE, _WIDTH = range(7)


class Resampled(NamedTuple):
    """Each column's studentised mean, and for each resample the largest that chance gave."""

    scores: Floats
    largest: Floats


def resample(leads: Floats, seed: int) -> Resampled:
    """`leads` has a column for each row. With one seed, all of one length are resampled alike."""
    count, means = len(leads), leads.mean(axis=0)
    centred = np.ascontiguousarray(leads - means)
    _, (variances,) = _moments(centred, np.arange(count, dtype=np.int32)[None])
    shifts, own = _moments(centred, _resampled_rows(count, seed))
    errors = np.maximum(np.sqrt(variances / count), _EPSILON)
    own_errors = np.maximum(np.sqrt(own / count), _EPSILON)
    own_errors = np.where(own <= _EPSILON * variances, errors, own_errors)
    # A row that is far behind keeps its handicap, so that it does not blunt the test.
    is_hopeless = means < -np.sqrt(variances / count * 2 * math.log(math.log(count)))
    return Resampled(means / errors, ((shifts + means * is_hopeless) / own_errors).max(axis=1))


@lru_cache(maxsize=4)
def _resampled_rows(count: int, seed: int) -> NDArray[np.int32]:
    random, rows = np.random.default_rng(seed), np.empty((RESAMPLES, count), np.int32)
    for own in rows:
        own[:] = random.integers(count, size=count, dtype=np.int64)
        _join_into_blocks(own, random.random(count), 1.0 / math.isqrt(count))
    return rows


@entry_point
def _join_into_blocks(rows: NDArray[np.int32], draws: Floats, chance_of_a_jump: float) -> None:
    for at in range(1, len(rows)):
        if draws[at] > chance_of_a_jump:
            rows[at] = rows[at - 1] + 1 if rows[at - 1] + 1 < len(rows) else 0


def _moments(centred: Floats, resamples: NDArray[np.int32]) -> tuple[Floats, Floats]:
    """The mean and the long-run variance of each column, in each resample."""
    means, variances = np.empty((2, len(resamples), centred.shape[1]))
    staying = 1.0 - 1.0 / math.isqrt(len(centred))
    _fill(centred, resamples, staying, np.empty((_WIDTH, centred.shape[1])), means, variances)
    return means, np.maximum(variances, 0.0)


@entry_point
def _fill(
    values: Floats,
    resamples: NDArray[np.int32],
    staying: float,
    sums: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    """The variance weighs the circular autocovariance at lag l by 2 (1 - l / T) staying^l. Two
    recursive filters, of weights staying^l and l staying^l, give that sum in two passes."""
    count = len(values)
    lap = staying**count
    for number, rows in enumerate(resamples):
        mean, variance = means[number], variances[number]
        sums[:] = 0.0
        for row in rows:
            _lap_step(values[row], staying, sums[_TOTAL], sums[_LEVEL], sums[_SLOPE])
        for column in range(len(mean)):
            mean[column] = sums[_TOTAL, column] / count
            # As after endless laps, and of the values less their mean.
            level = sums[_LEVEL, column] / (1 - lap)
            slope = (sums[_SLOPE, column] + count * lap * level) / (1 - lap)
            sums[_LEVEL, column] = level - mean[column] / (1 - staying)
            sums[_SLOPE, column] = slope - mean[column] * staying / (1 - staying) ** 2
        for row in rows:
            _product_step(values[row], mean, staying, sums)
        for column in range(len(mean)):
            with_level = sums[_WITH_LEVEL, column]
            with_slope = sums[_WITH_SLOPE, column] * (1 - lap) - count * lap * with_level
            weighted = with_level * (1 - lap) - with_slope / count
            variance[column] = (2 * weighted - sums[_SQUARES, column]) / count


@inlined
def _lap_step(row: Floats, staying: float, total: Floats, level: Floats, slope: Floats) -> None:
    for column in range(len(row)):
        total[column] += row[column]
        slope[column] = staying * (slope[column] + level[column])
        level[column] = staying * level[column] + row[column]


@inlined
def _product_step(row: Floats, mean: Floats, staying: float, sums: Floats) -> None:
    for column in range(len(row)):
        value = row[column] - mean[column]
        slope = staying * (sums[_SLOPE, column] + sums[_LEVEL, column])
        level = staying * sums[_LEVEL, column] + value
        sums[_SLOPE, column], sums[_LEVEL, column] = slope, level
        sums[_SQUARES, column] += value * value
        sums[_WITH_LEVEL, column] += value * level
        sums[_WITH_SLOPE, column] += value * slope
