"""Finding the leaves of many visits at once. A visit is one row's way through one tree.

Each step down waits for memory, and the steps of different visits can wait at the same time.
"""

import numpy as np

from driftrader.detectors.toolkit.compiling import inlined
from driftrader.signals.predictors.forest.arrays import CACHE_LINE, ROOT, Floats, Record, Trees
from driftrader.signals.predictors.forest.leaves import is_missing
from driftrader.signals.predictors.forest.processor import fetch_ahead

_LINES_FETCHED = 6  # Of a leaf's Gaussians. Beyond that, the processor sees the pattern by itself.
_VISITS_AHEAD = 3  # Asked for many more at once, it drops the requests.


@inlined
def start_visit(visit: Record, slot: int, position: int) -> None:
    visit["slot"], visit["position"], visit["node"] = slot, position, ROOT


@inlined
def descend_one_tree(trees: Trees, slot: int, rows: Floats) -> None:
    for position in range(len(rows)):
        start_visit(trees.visits[position], slot, position)
    descend(trees, rows, len(rows))


@inlined
def descend(trees: Trees, rows: Floats, count: int) -> None:
    """Take the first `count` of `trees.visits` to their leaves."""
    moving, left = trees.moving, np.uint64(count)
    for number in range(count):
        moving[number] = number
    while left:
        before, left = left, np.uint64(0)
        for place in range(before):
            number = moving[left] = moving[place]
            left += np.uint64(step_down(trees, trees.visits[number], rows))
    for number in range(min(count, _VISITS_AHEAD)):
        _fetch_leaf(trees, trees.visits[number])


@inlined
def fetch_later_leaf(trees: Trees, number: int, count: int) -> None:
    """To be called on coming to each visit, so that a later one finds its leaf in the cache."""
    _fetch_leaf(trees, trees.visits[min(number + _VISITS_AHEAD, count - 1)])


@inlined
def step_down(trees: Trees, visit: Record, rows: Floats) -> bool:
    """False at a leaf. There is no branch here, since the processor could not foresee it."""
    node = visit["node"]
    split = trees.nodes[visit["slot"], node]
    value = rows[visit["position"], split["feature"]]
    missing = is_missing(value)
    goes_right = (missing & (split["missing_goes_right"] != 0)) | (
        (not missing) & (value > split["threshold"])
    )
    child = np.uint16(split["child"] + np.uint16(goes_right))
    visit["node"], visit["leaf"] = child, split["leaf"]
    fetch_ahead(trees.nodes[visit["slot"]], child * trees.nodes.itemsize)
    return bool(child != node)


@inlined
def _fetch_leaf(trees: Trees, visit: Record) -> None:
    slot, leaf = visit["slot"], visit["leaf"]
    fetch_ahead(trees.leaves[slot], leaf * trees.leaves.itemsize)
    fetch_ahead(trees.priors[slot, leaf], 0)
    fetch_ahead(trees.subspaces[slot, leaf], 0)
    for line in range(_LINES_FETCHED):
        fetch_ahead(trees.gaussians[slot, leaf], line * CACHE_LINE)
