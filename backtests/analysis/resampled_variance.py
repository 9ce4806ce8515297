"""The mean and the long-run variance of a series, in each of many resamples of its blocks.

The variance weighs the circular autocovariance at lag l by 2 (1 - l / T) staying^l. Two recursive
filters give that sum: a `level`, whose weights are staying^l, and a `slope`, whose weights are
l staying^l.

Within a block, the filters differ from those of the original series only by what they came in
with, which fades in a known way. So a block takes one step, however many values it has.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import compiled, entry_point

# From the `first` value of the series up to, but not including, its `stop`.
BLOCK = np.dtype([("first", "i4"), ("stop", "i4")])
# The original series at each edge between two values. The first six are of the values before it.
# The last two weigh the jth value after it by staying^j, and by j staying^j.
_FIELDS = ("total", "squares", "level", "slope", "with_level", "with_slope", "ahead", "far_ahead")
_EDGE = np.dtype([(name, "f8") for name in _FIELDS])
# Differences of the series' sums are too coarse for a variance that is smaller than its own by
# this factor, as that of a resample which misses the only values that vary.
_TOO_SMALL = 1e-4


class Resamples(NamedTuple):
    """The blocks of each resample in turn. `edges` has where each one's begin, and then the end."""

    blocks: Records
    edges: Ints


class Moments(NamedTuple):
    """The long-run variance of each series, and for each a row with a value for each resample."""

    variances: Floats
    resampled_means: Floats
    resampled_variances: Floats


def moments_of(centred: Floats, resamples: Resamples, staying: float) -> Moments:
    """Return the moments of series whose means are zero. `centred` has a row for each."""
    series, count = centred.shape
    found = Moments(np.empty(series), *np.empty((2, series, len(resamples.edges) - 1)))
    whole = np.array([(0, count)], BLOCK)
    fading: NDArray[np.float64] = staying ** np.arange(count + 1)
    _fill(centred, whole, *resamples, fading, np.empty(count + 1, _EDGE), *found)
    return found


@entry_point
def _fill(
    centred: Floats,
    whole: Records,
    blocks: Records,
    edges: Ints,
    fading: Floats,
    table: Records,
    variances: Floats,
    resampled_means: Floats,
    resampled_variances: Floats,
) -> None:
    """`fading` has each power of the chance of staying, from 0 up to the number of values."""
    for series in range(len(centred)):
        values = centred[series]
        _tabulate(values, fading[1], table)
        variances[series] = _by_values(values, whole, fading)[1]
        for number in range(len(edges) - 1):
            own = blocks[edges[number] : edges[number + 1]]
            mean, variance = _by_blocks(table, own, fading)
            if not variance > _TOO_SMALL * variances[series]:
                mean, variance = _by_values(values, own, fading)
            resampled_means[series, number] = mean
            resampled_variances[series, number] = variance


@compiled
def _by_values(values: Floats, blocks: Records, fading: Floats) -> tuple[float, float]:
    """Return one resample's mean and variance the plain way, in two passes over its values."""
    staying = fading[1]
    total = level = slope = 0.0
    for block in blocks:
        for at in range(block.first, block.stop):
            total += values[at]
            slope = staying * (slope + level)
            level = staying * level + values[at]
    mean = total / len(values)
    level, slope = _after_endless_laps(level, slope, fading)
    level -= mean / (1 - staying)
    slope -= mean * staying / (1 - staying) ** 2

    squares = with_level = with_slope = 0.0
    for block in blocks:
        for at in range(block.first, block.stop):
            value = values[at] - mean
            slope = staying * (slope + level)
            level = staying * level + value
            squares += value * value
            with_level += value * level
            with_slope += value * slope
    return mean, _variance(squares, with_level, with_slope, fading)


@compiled
def _by_blocks(table: Records, blocks: Records, fading: Floats) -> tuple[float, float]:
    """Return what `_by_values` does, with one step for each block."""
    level = slope = 0.0
    total = squares = with_level = with_slope = 0.0
    for is_second_pass in range(2):
        for block in blocks:
            start = table[block.first]
            end = table[block.stop]
            length = block.stop - block.first
            faded = fading[length]
            extra_level = level - start.level
            extra_slope = slope - start.slope
            level = end.level + faded * extra_level
            slope = end.slope + faded * (extra_slope + length * extra_level)
            if is_second_pass:
                ahead = start.ahead - faded * end.ahead
                far_ahead = start.far_ahead - faded * (end.far_ahead + length * end.ahead)
                total += end.total - start.total
                squares += end.squares - start.squares
                with_level += end.with_level - start.with_level + extra_level * ahead
                with_slope += end.with_slope - start.with_slope
                with_slope += extra_slope * ahead + extra_level * far_ahead
        level, slope = _after_endless_laps(level, slope, fading)

    staying = fading[1]
    mean = total / (len(table) - 1)
    of_the_mean = total * mean
    squares -= of_the_mean
    with_level -= of_the_mean / (1 - staying)
    with_slope -= of_the_mean * staying / (1 - staying) ** 2
    return mean, _variance(squares, with_level, with_slope, fading)


@compiled
def _tabulate(values: Floats, staying: float, table: Records) -> None:
    total = squares = level = slope = with_level = with_slope = 0.0
    for at in range(len(table)):
        if at:
            value = values[at - 1]
            slope = staying * (slope + level)
            level = staying * level + value
            total += value
            squares += value * value
            with_level += value * level
            with_slope += value * slope
        edge = table[at]
        edge.total = total
        edge.squares = squares
        edge.level = level
        edge.slope = slope
        edge.with_level = with_level
        edge.with_slope = with_slope
    ahead = far_ahead = 0.0
    for at in range(len(values), -1, -1):
        if at < len(values):
            ahead = staying * (ahead + values[at])
            far_ahead = staying * far_ahead + ahead
        table[at].ahead = ahead
        table[at].far_ahead = far_ahead


@compiled
def _after_endless_laps(level: float, slope: float, fading: Floats) -> tuple[float, float]:
    """Return the filters of a circular series, from those after one lap that began at zero."""
    count = len(fading) - 1
    lap = fading[count]
    level /= 1 - lap
    return level, (slope + count * lap * level) / (1 - lap)


@compiled
def _variance(squares: float, with_level: float, with_slope: float, fading: Floats) -> float:
    count = len(fading) - 1
    lap = fading[count]
    with_slope = with_slope * (1 - lap) - count * lap * with_level
    weighted = with_level * (1 - lap) - with_slope / count
    variance = (2 * weighted - squares) / count
    return 0.0 if variance < 0 else variance
