"""The forest's main loop: the paper's Algorithm 1.

Members affect each other only at a drift, and ADWIN looks for one only after each block of rows.
So each member takes a whole block in its turn, while its tree is in the processor's cache. With a
stream of random numbers for each, the results do not depend on how the rows are cut up.
"""

from driftrader.detectors.toolkit.chance import random_below
from driftrader.detectors.toolkit.compiling import announced_entry_point, inlined
from driftrader.signals.predictors.forest import adwin
from driftrader.signals.predictors.forest.arrays import (
    BLOCK,
    NONE,
    Floats,
    Forest,
    Integers,
    Record,
    Trees,
)
from driftrader.signals.predictors.forest.members import drift, evaluate_background, take_slot, warn
from driftrader.signals.predictors.forest.trees import NO_VOTES, VOTES, plant, run_tree


@announced_entry_point("the forest")
def run_rows(forest: Forest, trees: Trees, rows: Floats, labels: Integers, votes: Floats) -> None:
    """Sum the trees' votes on each row, and learn it. The last is not learned if labelled NONE."""
    for member in forest.members:
        if member["active"] == NONE:
            member["active"] = take_slot(forest)
            plant(trees, member["active"])
    start, tally = 0, forest.tally[0]
    while start < len(rows):
        stop = min(len(rows), start + BLOCK - tally["rows"] % BLOCK)
        block, block_votes = rows[start:stop], votes[start:stop]
        known = labels[start : stop - (labels[stop - 1] == NONE)]
        for position in range(len(block)):
            for label in range(votes.shape[1]):
                block_votes[position, label] = 0.0
        _remember(forest, block, known)
        for number in range(len(forest.members)):
            _vote_and_learn(forest, trees, number, block, known, block_votes)
            if len(known) and tally["rows"] % BLOCK == 0:
                _look_for_change(forest, trees, number)
        start = stop


@inlined
def _add_vote(member: Record, shares: Floats, totals: Floats) -> None:
    """A tree's say is its accuracy since it became active."""
    say = member["right"] / member["seen"] if member["seen"] else 1.0
    for label in range(len(totals)):
        totals[label] += say * shares[label]


@inlined
def _remember(forest: Forest, rows: Floats, labels: Integers) -> None:
    tally = forest.tally[0]
    for position in range(len(labels)):
        place = tally["rows"] % len(forest.recent_labels)
        forest.recent_labels[place] = labels[position]
        for feature in range(rows.shape[1]):
            forest.recent_rows[place, feature] = rows[position, feature]
        tally["rows"] += 1


@inlined
def _vote_and_learn(
    forest: Forest, trees: Trees, number: int, rows: Floats, labels: Integers, votes: Floats
) -> None:
    """There may be one label fewer than rows."""
    member, weights, known = forest.members[number], forest.weights, len(labels)
    weights[len(rows) - 1] = 0.0
    for position in range(known):
        weights[position] = forest.poisson[random_below(forest.random, number, len(forest.poisson))]
    run_tree(trees, member["active"], rows, labels, weights, VOTES)
    for position in range(len(rows)):
        _add_vote(member, trees.shares[position], votes[position])
        if position < known:
            error = int(trees.guesses[position] != labels[position])
            member["seen"] += 1
            member["right"] += 1 - error
            adwin.append(forest.warners[number], error)
            adwin.append(forest.detectors[number], error)
    if member["background"] != NONE:
        run_tree(trees, member["background"], rows[:known], labels, weights, NO_VOTES)
        for position in range(known):
            error = int(trees.guesses[position] != labels[position])
            evaluate_background(member, trees.settings[0], error)


@inlined
def _look_for_change(forest: Forest, trees: Trees, number: int) -> None:
    settings = trees.settings[0]
    if adwin.check(forest.warners[number], settings["warning_delta"]) == adwin.RISE:
        warn(forest, trees, number)
    if adwin.check(forest.detectors[number], settings["drift_delta"]) == adwin.RISE:
        drift(forest, trees, number)
