"""Hoeffding trees, from Domingos and Hulten (2000), with random features in each leaf."""

import math
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest.arrays import (
    NONE,
    Floats,
    Integers,
    Places,
    Records,
    Trees,
)
from driftrader.signals.predictors.forest.leaves import (
    is_missing,
    largest,
    observe,
    score_classes,
    start_leaf,
    value_range,
)
from driftrader.signals.predictors.forest.splits import choose_split, threshold_of, weigh_candidates

_ROOT: Any = np.int64(0)
# Not Python's constants, for each of which Numba would compile a function anew.
VOTES, NO_VOTES = np.bool_(True), np.bool_(False)


@compiled
def plant(trees: Trees, slot: int) -> None:
    """Make the slot a tree that knows nothing."""
    trees.node_counts[slot] = 1
    for label in range(len(trees.scores)):
        trees.scores[label] = 0.0
    _make_leaf(trees, slot, _ROOT, _ROOT, trees.scores)


@inlined
def _make_leaf(trees: Trees, slot: int, node: int, leaf: int, priors: Floats) -> None:
    record = trees.nodes[slot, node]
    record["threshold"], record["child"], record["leaf"] = math.inf, node, leaf
    record["feature"] = record["missing_goes_right"] = 0
    start_leaf(trees, slot, leaf, priors)


@compiled
def copy_tree(trees: Trees, source: int, target: int) -> None:
    count = trees.node_counts[target] = trees.node_counts[source]
    for node in range(count):
        trees.nodes[target, node] = trees.nodes[source, node]
    _, _, places, classes = trees.gaussians.shape
    for leaf in range((count + 1) // 2):
        trees.leaves[target, leaf] = trees.leaves[source, leaf]
        for label in range(classes):
            trees.priors[target, leaf, label] = trees.priors[source, leaf, label]
        for place in range(places):
            trees.subspaces[target, leaf, place] = trees.subspaces[source, leaf, place]
            for label in range(classes):
                trees.gaussians[target, leaf, place, label] = trees.gaussians[
                    source, leaf, place, label
                ]


@compiled
def run_tree(
    trees: Trees, slot: int, rows: Floats, labels: Integers, weights: Floats, votes: np.bool_
) -> None:
    """Guess each row's class, into `trees.guesses`, and then learn the row `weights` times.

    With `votes`, the probabilities go to `trees.shares`.
    """
    nodes, scores = trees.nodes[slot], trees.scores
    _descend_together(nodes, rows, trees.reached)
    for position in range(len(rows)):
        row, weight = rows[position], weights[position]
        node = trees.reached[position]
        while nodes[node]["child"] != node:  # An earlier row of the block has split it.
            node = _step_down(nodes, node, rows, position)
        leaf = nodes[node]["leaf"]
        record, priors = trees.leaves[slot, leaf], trees.priors[slot, leaf]
        gaussians, features = trees.gaussians[slot, leaf], trees.subspaces[slot, leaf]
        score_classes(gaussians, features, priors, row, trees.spreads, scores)
        majority, bayes = largest(priors), largest(scores)
        trusts_bayes = record["bayes_lead"] >= 0
        trees.guesses[position] = bayes if trusts_bayes else majority
        if votes:
            _share_out(trees.shares[position], scores, priors, bayes if trusts_bayes else NONE)
        if weight > 0:
            label = labels[position]
            record["bayes_lead"] += weight * (int(bayes == label) - int(majority == label))
            record["weight"] += weight
            priors[label] += weight
            observe(gaussians, features, row, label, weight)
            if record["weight"] >= record["next_attempt"]:
                record["next_attempt"] = record["weight"] + trees.settings[0]["grace_period"]
                _try_to_split(trees, slot, node)


@inlined
def _descend_together(nodes: Records, rows: Floats, reached: Places) -> None:
    """Each step waits for memory. The steps of different rows can wait at the same time."""
    for position in range(len(rows)):
        reached[position] = _ROOT
    moved = True
    while moved:
        moved = False
        for position in range(len(rows)):
            node = reached[position]
            reached[position] = _step_down(nodes, node, rows, position)
            moved |= reached[position] != node


@inlined
def _step_down(nodes: Records, node: np.uint16, rows: Floats, position: int) -> np.uint16:
    split = nodes[node]
    value = rows[position, split["feature"]]
    goes_right = (
        split["missing_goes_right"] if is_missing(value) else np.uint16(value > split["threshold"])
    )
    return np.uint16(split["child"] + goes_right)


@inlined
def _share_out(shares: Floats, scores: Floats, priors: Floats, bayes: int) -> None:
    """Naive Bayes's probabilities, or with NONE the priors'. All zero if the leaf knows nothing."""
    total = 0.0
    for label in range(len(shares)):
        if bayes == NONE or priors[label] == 0:
            shares[label] = priors[label]
        else:
            shares[label] = 1.0 if label == bayes else math.exp(scores[label] - scores[bayes])
        total += shares[label]
    for label in range(len(shares)):  # The total is NaN for a value whose square overflows.
        shares[label] = shares[label] / total if total > 0 else 0.0


@compiled
def _try_to_split(trees: Trees, slot: int, node: int) -> None:
    count, parent = trees.node_counts[slot], trees.nodes[slot, node]
    if count + 2 > trees.nodes.shape[1]:
        return
    # The left child takes over its parent's statistics, which a split no longer needs.
    left_leaf: Any = np.int64(parent["leaf"])
    right_leaf = (count + 1) // 2
    place, candidate = choose_split(trees, slot, left_leaf)
    if place == NONE:
        return
    gaussians, priors = trees.gaussians[slot, left_leaf], trees.scores
    parent["feature"], parent["child"] = trees.subspaces[slot, left_leaf, place], count
    parent["threshold"] = threshold_of(candidate, *value_range(gaussians, place))
    weigh_candidates(gaussians, place, trees.lefts)
    for child, leaf in ((count + 1, right_leaf), (count, left_leaf)):
        for label in range(len(priors)):
            on_left = trees.lefts[label, candidate]
            priors[label] = (
                on_left if leaf == left_leaf else gaussians[place, label]["weight"] - on_left
            )
        _make_leaf(trees, slot, child, leaf, priors)
    leaves = trees.leaves[slot]
    parent["missing_goes_right"] = leaves[right_leaf]["weight"] > leaves[left_leaf]["weight"]
    trees.node_counts[slot] = count + 2
