"""The p of each of several tests, given that all were tried: Romano and Wolf's step-down."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from driftrader.backtests.analysis.luck import LEVEL, MOST_BLOCKS, PASS_MARK, Test
from driftrader.detectors.toolkit.arrays import Floats

_DRAWS, _ROWS_AT_ONCE = 10_000, 200


class Counted(NamedTuple):
    """
    Attributes:
        p_values: NaN for a test that is None.
        best: The position of the best score, or of the first that equals it but for rounding.
        pass_mark: The score above which that passes.
    """

    p_values: Floats
    best: int | None
    pass_mark: float


def counting_all(tests: Sequence[Test | None], seed: int) -> Counted:
    """A score is held against the largest of normal draws that are correlated as the tests are,
    over itself and those with lower scores."""
    found = np.full(len(tests), np.nan)
    rising = sorted((one.score, number, one) for number, one in enumerate(tests) if one)
    numbers, alone = [number for _, number, _ in rising], np.array([one.p for *_, one in rising])
    scores = {number: round(one.score, 6) for number, one in enumerate(tests) if one}
    best = max(scores, key=scores.__getitem__, default=None)
    if len(rising) < 2:
        found[numbers] = alone
        return Counted(found, best, PASS_MARK)
    draws = _normal_draws(seed)[: len(rising[0][2].blocks)]
    largest = np.full(_DRAWS, -np.inf, np.float32)
    shares = []
    for first in range(0, len(rising), _ROWS_AT_ONCE):
        part = rising[first : first + _ROWS_AT_ONCE]
        # Two threads would round these sums otherwise than one, and workers have only one.
        with _thread_pools().limit(limits=1, user_api="blas"):
            drawn = np.array([test.blocks for *_, test in part], np.float32) @ draws
        for (score, *_), own in zip(part, drawn, strict=True):
            np.maximum(largest, own, out=largest)
            shares.append((np.count_nonzero(largest >= score) + 1) / (_DRAWS + 1))
    # The draws are rough in the tail, where these bounds are not.
    stepped = np.clip(shares, alone, np.minimum(alone * np.arange(1, len(rising) + 1), 1.0))
    found[numbers] = np.maximum.accumulate(stepped[::-1])[::-1]
    return Counted(found, best, max(PASS_MARK, float(np.quantile(largest, 1 - LEVEL))))


_thread_pools = cache(ThreadpoolController)  # Finding the libraries is slow.


@lru_cache(maxsize=1)
def _normal_draws(seed: int) -> NDArray[np.float32]:
    return np.random.default_rng(seed).standard_normal((MOST_BLOCKS, _DRAWS), np.float32)
