"""Hoeffding trees, from Domingos and Hulten (2000), with random features in each leaf."""

import math
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest.arrays import NONE, ROOT, Floats, Integers, Record, Trees
from driftrader.signals.predictors.forest.descent import (
    descend_one_tree,
    fetch_later_leaf,
    step_down,
)
from driftrader.signals.predictors.forest.leaves import (
    largest,
    observe,
    score_classes,
    start_leaf,
    value_range,
)
from driftrader.signals.predictors.forest.splits import choose_split, threshold_of, weigh_candidates

# Not Python's constants, for each of which Numba would compile a function anew.
VOTES, NO_VOTES = np.bool_(True), np.bool_(False)


@compiled
def plant(trees: Trees, slot: int) -> None:
    """Make the slot a tree that knows nothing."""
    trees.node_counts[slot] = 1
    for label in range(len(trees.scores)):
        trees.scores[label] = 0.0
    _make_leaf(trees, slot, ROOT, ROOT, trees.scores)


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
    """Guess each row's class, into `trees.visits`, and then learn the row `weights` times.

    With `votes`, the probabilities go to `trees.shares`.
    """
    descend_one_tree(trees, slot, rows)
    size = trees.node_counts[slot]
    for position in range(len(rows)):
        visit, row = trees.visits[position], rows[position]
        fetch_later_leaf(trees, position, len(rows))
        moves = trees.node_counts[slot] != size  # An earlier row may have split its leaf.
        while moves:
            moves = step_down(trees, visit, rows)
        guess(trees, visit, row)
        if votes:
            share_out(trees, visit, trees.shares[position])
        teach(trees, visit, row, labels[position], weights[position])


@inlined
def guess(trees: Trees, visit: Record, row: Floats) -> None:
    """Note the leaf's choices in the visit, and leave naive Bayes's scores in `trees.scores`."""
    slot, leaf = visit["slot"], visit["leaf"]
    gaussians, features = trees.gaussians[slot, leaf], trees.subspaces[slot, leaf]
    priors = trees.priors[slot, leaf]
    score_classes(gaussians, features, priors, row, trees.spreads, trees.scores)
    majority, bayes = largest(priors), largest(trees.scores)
    trusts_bayes = trees.leaves[slot, leaf]["bayes_lead"] >= 0
    visit["majority"], visit["bayes"], visit["trusts_bayes"] = majority, bayes, trusts_bayes
    visit["guess"] = bayes if trusts_bayes else majority


@inlined
def share_out(trees: Trees, visit: Record, shares: Floats) -> None:
    """The probabilities behind the latest `guess`. All zero if the leaf knows nothing."""
    priors, scores, bayes = trees.priors[visit["slot"], visit["leaf"]], trees.scores, visit["bayes"]
    total = 0.0
    for label in range(len(shares)):
        if not visit["trusts_bayes"] or priors[label] == 0:
            shares[label] = priors[label]
        else:
            shares[label] = 1.0 if label == bayes else math.exp(scores[label] - scores[bayes])
        total += shares[label]
    for label in range(len(shares)):  # The total is NaN for a value whose square overflows.
        shares[label] = shares[label] / total if total > 0 else 0.0


@inlined
def teach(trees: Trees, visit: Record, row: Floats, label: int, weight: float) -> None:
    """Learn a row in the leaf that has made its `guess` at it."""
    if weight == 0:
        return
    slot, leaf = visit["slot"], visit["leaf"]
    record = trees.leaves[slot, leaf]
    record["bayes_lead"] += weight * (
        int(visit["bayes"] == label) - int(visit["majority"] == label)
    )
    record["weight"] += weight
    trees.priors[slot, leaf, label] += weight
    observe(trees.gaussians[slot, leaf], trees.subspaces[slot, leaf], row, label, weight)
    if record["weight"] >= record["next_attempt"]:
        record["next_attempt"] = record["weight"] + trees.settings[0]["grace_period"]
        if trees.node_counts[slot] + 2 <= trees.nodes.shape[1]:
            _try_to_split(trees, np.int64(slot), np.int64(visit["node"]))


@compiled
def _try_to_split(trees: Trees, slot: Any, node: Any) -> None:
    count, parent = trees.node_counts[slot], trees.nodes[slot, node]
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
