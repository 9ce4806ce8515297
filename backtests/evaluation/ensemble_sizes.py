"""What smaller ensembles would have scored, from the recorded votes of a whole one."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from driftrader.detectors.toolkit.arrays import Floats, Ints

_MOST_SUBSETS = 252  # Of one size: all that ten members have.
_PATTERNS_AT_ONCE = 4000


def scores_by_size(votes: Ints, labels: Ints) -> pd.DataFrame:
    """`votes` has a class for each row and member. A tie goes to the lowest class."""
    grouped = pd.DataFrame(votes).assign(label=labels).value_counts(sort=False)
    patterns, counts = grouped.index.to_frame().to_numpy(), np.asarray(grouped, np.float64)
    members, rows = votes.shape[1], []
    for size in range(1, members + 1):
        subsets = _subsets(members, size)
        parts = [slice(i, i + _PATTERNS_AT_ONCE) for i in range(0, len(counts), _PATTERNS_AT_ONCE)]
        right, covered = np.sum([_tally(patterns[p], counts[p], subsets) for p in parts], axis=0)
        accuracy = pd.Series(right) / pd.Series(covered)
        coverage = covered / len(labels)
        rows.append(
            {
                "size": size,
                "subsets": len(subsets),
                "accuracy": accuracy.mean(),
                "least_accuracy": accuracy.min(),
                "most_accuracy": accuracy.max(),
                "coverage": coverage.mean(),
                "least_coverage": coverage.min(),
            }
        )
    return pd.DataFrame(rows)


def _subsets(members: int, size: int) -> Floats:
    """A row of 0 and 1 for each subset, or for a random sample where there are too many."""
    if math.comb(members, size) <= _MOST_SUBSETS:
        chosen = np.array(list(combinations(range(members), size)))
    else:
        chosen = np.random.default_rng(0).random((_MOST_SUBSETS, members)).argsort()[:, :size]
    subsets: Floats = np.eye(members)[chosen].sum(axis=1)
    return subsets


def _tally(patterns: Ints, counts: Floats, subsets: Floats) -> tuple[Floats, Floats]:
    """For each subset, the rows that it got right, and those on which it voted."""
    votes, labels = patterns[:, :-1], patterns[:, -1:]
    most = np.zeros((len(patterns), len(subsets)))
    winner = np.zeros(most.shape, np.int64)
    for label in range(votes.max() + 1):
        support = (votes == label) @ subsets.T
        winner[support > most] = label
        most = np.maximum(most, support)
    return counts @ ((most > 0) & (winner == labels)), counts @ (most > 0)
