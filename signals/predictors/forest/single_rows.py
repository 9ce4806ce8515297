"""The forest's main loop for rows that come one at a time. Its results are those of `kernel`.

A row goes down all the trees together. What it found there is kept in `trees.visits`, so that a
row that has just been voted on is learned without a second trip.
"""

from typing import Any

from driftrader.detectors.toolkit.compiling import announced_entry_point, inlined
from driftrader.signals.predictors.forest import members
from driftrader.signals.predictors.forest.arrays import (
    NONE,
    Floats,
    Forest,
    Integers,
    Records,
    Trees,
)
from driftrader.signals.predictors.forest.descent import descend, fetch_later_leaf, start_visit
from driftrader.signals.predictors.forest.trees import guess, share_out, teach


@announced_entry_point("the forest for single rows", is_brief=True)
def run_single_rows(
    forest_arrays: Any,
    tree_arrays: Any,
    alarms: Records,
    rows: Floats,
    labels: Integers,
    count: int,
    visited: bool,
    votes: Floats,
) -> None:
    """Learn the first `count` rows. If the last is labelled NONE, put its `votes` instead.

    `visited` says that the first row is the one last voted on. The arrays come as plain tuples,
    whose types Numba tells four times as fast as those of named ones.
    """
    forest, trees = Forest(*forest_arrays), Trees(*tree_arrays)
    members.plant_first_trees(forest, trees)
    for position in range(count):
        row, label = rows[position : position + 1], labels[position : position + 1]
        if position or not visited:
            _visit(forest, trees, row, label[0] == NONE, votes)
        if label[0] != NONE:
            _learn(forest, trees, alarms, row[0], label[0])
            members.end_rows(forest, trees, alarms, row, label)


@inlined
def _visit(forest: Forest, trees: Trees, row: Floats, is_asked: bool, votes: Floats) -> None:
    """The active trees' visits come first, and then those of the background trees."""
    count = len(forest.members)
    for number in range(len(forest.members)):
        member = forest.members[number]
        start_visit(trees.visits[number], member["active"], 0)
        if member["background"] != NONE:
            start_visit(trees.visits[count], member["background"], 0)
            count += 1
    descend(trees, row, count)
    for label in range(len(votes)):
        votes[label] = 0.0
    for number in range(count):
        fetch_later_leaf(trees, number, count)
        guess(trees, trees.visits[number], row[0])
        if is_asked and number < len(forest.members):
            share_out(trees, trees.visits[number], trees.shares[0])
            say = members.say(forest.members[number])
            for label in range(len(votes)):
                votes[label] += say * trees.shares[0, label]


@inlined
def _learn(forest: Forest, trees: Trees, alarms: Records, row: Floats, label: int) -> None:
    background = len(forest.members)
    for number in range(len(forest.members)):
        member, visit = forest.members[number], trees.visits[number]
        weight = members.draw_weight(forest, number)
        teach(trees, visit, row, label, weight)
        members.score(forest, number, int(visit["guess"] != label))
        if member["background"] != NONE:
            visit = trees.visits[background]
            background += 1
            teach(trees, visit, row, label, weight)
            members.evaluate_background(member, trees.settings[0], int(visit["guess"] != label))
        members.look_for_change(forest, trees, alarms, number, 1)
