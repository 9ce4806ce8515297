"""Hansen's test of superior predictive ability, compiled. It is arch's `SPA`, draw for draw:
a stationary bootstrap, with each resample studentised by its own long-run variance."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from driftrader.backtests.analysis.resampled_variance import BLOCK, Resamples, moments_of
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point

RESAMPLES = 1000
_EPSILON = float(np.finfo(float).eps)


class Resampled(NamedTuple):
    """Each column's studentised mean, and for each resample the largest that chance gave."""

    scores: Floats
    largest: Floats


def resample(leads: Floats, seed: int) -> Resampled:
    """`leads` has a column for each row. With one seed, all of one length are resampled alike."""
    count = len(leads)
    means = leads.mean(axis=0)
    centred = np.ascontiguousarray((leads - means).T)
    staying = 1.0 - 1.0 / math.isqrt(count)
    variances, shifts, own = moments_of(centred, _resamples(count, seed), staying)
    errors = np.maximum(np.sqrt(variances / count), _EPSILON)
    own_errors = np.maximum(np.sqrt(own.T / count), _EPSILON)
    own_errors = np.where(_EPSILON * variances >= own.T, errors, own_errors)
    # A row that is far behind keeps its handicap, so that it does not blunt the test.
    is_hopeless = means < -np.sqrt(variances / count * 2 * math.log(math.log(count)))
    return Resampled(means / errors, ((shifts.T + means * is_hopeless) / own_errors).max(axis=1))


@lru_cache(maxsize=16)
def _resamples(count: int, seed: int) -> Resamples:
    random = np.random.default_rng(seed)
    chance_of_a_jump = 1.0 / math.isqrt(count)
    blocks = np.empty(RESAMPLES * count, BLOCK)  # Only the little that is used takes memory.
    edges = [0]
    for _ in range(RESAMPLES):
        starts = random.integers(count, size=count, dtype=np.int64)
        edges.append(_add_blocks(starts, random.random(count), chance_of_a_jump, blocks, edges[-1]))
    return Resamples(blocks[: edges[-1]].copy(), np.array(edges, np.int64))


@entry_point
def _add_blocks(
    starts: Ints, draws: Floats, chance_of_a_jump: float, blocks: Records, used: int
) -> int:
    """Add the blocks of one resample after those that are `used`, and return the new number."""
    following = 0
    for at in range(len(starts)):
        jumps = at == 0 or draws[at] <= chance_of_a_jump
        if jumps or following == len(starts):
            following = starts[at] if jumps else 0
            blocks[used].first = following
            used += 1
        following += 1
        blocks[used - 1].stop = following
    return used
