"""The forest's main loop over an array: the paper's Algorithm 1, for any number of threads.

Members affect each other only at a warning or a drift, and ADWIN looks for those only after each
block of rows. So a member takes a whole block at once, on whichever thread claims it first. The
thread that finishes last sums the votes and acts on the alarms, both in the members' order. With a
stream of random numbers for each member, the results depend neither on the threads nor on how the
rows are cut up.
"""

from driftrader.detectors.toolkit.compiling import announced_entry_point, inlined
from driftrader.signals.predictors.forest import members, processor
from driftrader.signals.predictors.forest.arrays import (
    BLOCK,
    NONE,
    Board,
    Floats,
    Forest,
    Integers,
    Trees,
)
from driftrader.signals.predictors.forest.trees import NO_VOTES, VOTES, run_tree

_PATIENCE = 300_000  # Looks at the board: a tenth of a millisecond, or some members' blocks.


@announced_entry_point("the forest")
def run_rows(
    forest: Forest,
    trees: Trees,
    board: Board,
    turns: Integers,
    rows: Floats,
    labels: Integers,
    votes: Floats,
) -> bool:
    """Add the trees' votes on each row to `votes`, and learn the row.

    Each thread has its own working space, and tries to claim the members in the order of its
    `turns`. One that has long had to wait for the others returns False, and is to call again.
    """
    members.plant_first_trees(forest, trees)
    start = processor.read(board.start)
    while start < len(rows):
        # If another thread has ended this block meanwhile, `stop` is wrong, but no claim succeeds.
        stop = min(len(rows), start + BLOCK - forest.tally[0]["rows"] % BLOCK)
        block, answers, done = rows[start:stop], labels[start:stop], 0
        for number in turns:
            if processor.replace(board.claimed[number:], start, stop):
                _vote_and_learn(forest, trees, board, number, block, answers)
                done += 1
        if done and processor.add(board.done, done) == len(turns):
            _sum_votes(board.votes, votes[start:stop])
            members.end_rows(forest, trees, board.alarms, block, answers)
            board.done[0] = 0
            processor.add(board.start, stop - start)
        elif not _moves_on(board, start):
            return False
        start = processor.read(board.start)
    return True


@inlined
def _vote_and_learn(
    forest: Forest, trees: Trees, board: Board, number: int, rows: Floats, labels: Integers
) -> None:
    member, weights, votes = forest.members[number], forest.weights, board.votes[number]
    for position in range(len(rows)):
        weights[position] = members.draw_weight(forest, number)
    run_tree(trees, member["active"], rows, labels, weights, VOTES)
    for position in range(len(rows)):
        say = members.say(member)
        for label in range(votes.shape[1]):
            votes[position, label] = say * trees.shares[position, label]
        members.score(forest, number, int(trees.visits[position]["guess"] != labels[position]))
    if member["background"] != NONE:
        run_tree(trees, member["background"], rows, labels, weights, NO_VOTES)
        for position in range(len(rows)):
            error = int(trees.visits[position]["guess"] != labels[position])
            members.evaluate_background(member, trees.settings[0], error)
    members.look_for_change(forest, trees, board.alarms, number, len(rows))


@inlined
def _sum_votes(by_member: Floats, totals: Floats) -> None:
    for number in range(len(by_member)):
        for position in range(len(totals)):
            for label in range(totals.shape[1]):
                totals[position, label] += by_member[number, position, label]


@inlined
def _moves_on(board: Board, start: int) -> bool:
    """To sleep and be woken would take longer than the usual wait."""
    looks = 0
    while looks < _PATIENCE and processor.read(board.start) == start:
        looks += 1
    return looks < _PATIENCE
