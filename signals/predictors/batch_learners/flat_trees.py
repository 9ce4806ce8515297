"""Fitted scikit-learn trees as flat arrays, since asking scikit-learn row by row is too slow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point

_NODE = np.dtype(
    [("threshold", "f8"), ("feature", "i4"), ("left", "i4"), ("right", "i4"), ("missing", "i4")]
)
_LEAF = -2  # Scikit-learn's mark, in place of a feature.


class FlatTrees:
    """The mean probabilities of `trees`, whose columns stand for the numbered `classes`."""

    def __init__(self, trees: Sequence[Any], classes: Ints) -> None:
        insides = [tree.tree_ for tree in trees]
        sizes = [inside.node_count for inside in insides]
        self._roots = np.cumsum([0, *sizes[:-1]])

        def joined(field: str) -> Any:
            return np.concatenate([getattr(inside, field) for inside in insides])

        offsets = np.repeat(self._roots, sizes)
        nodes = self._nodes = np.zeros(sum(sizes), _NODE)
        nodes["threshold"], nodes["feature"] = joined("threshold"), joined("feature")
        nodes["left"] = joined("children_left") + offsets
        nodes["right"] = joined("children_right") + offsets
        nodes["missing"] = np.where(joined("missing_go_to_left"), nodes["left"], nodes["right"])
        self._shares = np.zeros((len(nodes), classes.max() + 1))
        self._shares[:, classes] = joined("value").reshape(len(nodes), len(classes))

    def predict(self, rows: Floats, out: Floats) -> None:
        _mean_shares(self._nodes, self._shares, self._roots, rows, out)


@entry_point
def _mean_shares(nodes: Records, shares: Floats, roots: Ints, rows: Floats, out: Floats) -> None:
    for row in range(len(rows)):
        for root in roots:
            position = root
            while nodes[position].feature != _LEAF:
                node = nodes[position]
                value = np.float32(rows[row, node.feature])  # As scikit-learn rounds it.
                if np.isnan(value):
                    position = node.missing
                else:
                    position = node.left if value <= node.threshold else node.right
            for label in range(shares.shape[1]):
                out[row, label] += shares[position, label]
        for label in range(shares.shape[1]):
            out[row, label] /= len(roots)
