"""What a member of the forest does at a warning and at a drift.

The algorithms are those of Suarez-Cetrulo, Cervantes and Quintana (2019), "Incremental Market
Behavior Classification in Presence of Recurring Concepts".

Two ADWINs watch each tree's errors, made before it learned the row. They look every 32 rows, and
only a rise counts. Their deltas for a warning and a drift are 0.3 and 0.15 in `rcarf` and `ultra`,
0.01 and 0.001 in `fast`, and 0.0001 and 0.00001 in `moderate`.

A warning starts a background tree and takes a snapshot of the active one. At a drift, ARF promotes
the background tree. RCARF compares its error with each stored tree's on the last 10 rows, and
promotes the best; stored trees win ties, the latest first. A recalled tree leaves the history, and
the snapshot enters it. The background tree's window starts at 10 rows, grows by one while its error
is under the active tree's at the warning, and otherwise shrinks, down to 5.

Where the paper is silent, or we depart from it:

- One sentence there has the window move the other way. We follow its Algorithm 4.
- A drift with no warning starts a new tree, and stores none.
- A warning and a drift often fall on one row, which leaves the background tree untested. A stored
  tree must then beat guessing the most frequent class of the last 10 rows. Otherwise any stored
  tree would win, however bad.
- There are caps: `max_nodes` in a tree, `max_history` stored trees, and 1,000 rows in the window.
"""

from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest import adwin
from driftrader.signals.predictors.forest.arrays import (
    LONGEST_EVALUATION,
    NONE,
    Forest,
    Record,
    Trees,
)
from driftrader.signals.predictors.forest.descent import descend_one_tree, fetch_later_leaf
from driftrader.signals.predictors.forest.trees import copy_tree, guess, plant

RING = LONGEST_EVALUATION + 1


@compiled
def take_slot(forest: Forest) -> int:
    tally = forest.tally[0]
    tally["free"] -= 1
    return int(forest.free_slots[tally["free"]])


@compiled
def _release(forest: Forest, slot: int) -> None:
    tally = forest.tally[0]
    if slot != NONE:
        forest.free_slots[tally["free"]] = slot
        tally["free"] += 1


@inlined
def background_error(member: Record) -> float:
    so_far, evaluated = member["errors_so_far"], member["evaluated"]
    rows = min(member["window"], evaluated)
    return float((so_far[evaluated % RING] - so_far[(evaluated - rows) % RING]) / rows)


@compiled
def warn(forest: Forest, trees: Trees, number: int) -> None:
    """Keep the active tree as it is now, and start a background tree. Both replace earlier ones."""
    member = forest.members[number]
    forest.tally[0]["warnings"] += 1
    if member["background"] == NONE:
        member["background"] = take_slot(forest)
    plant(trees, member["background"])
    if len(forest.history):
        if member["snapshot"] == NONE:
            member["snapshot"] = take_slot(forest)
        copy_tree(trees, member["active"], member["snapshot"])
    member["error_at_warning"] = 1 - member["right"] / member["seen"]
    member["window"], member["evaluated"] = trees.settings[0]["window"], 0
    member["errors_so_far"][0] = 0
    adwin.reset(forest.warners[number])


@compiled
def drift(forest: Forest, trees: Trees, number: int) -> None:
    """Replace the active tree, and then store its snapshot."""
    member = forest.members[number]
    forest.tally[0]["drifts"] += 1
    if member["background"] == NONE:
        plant(trees, member["active"])
    else:
        _release(forest, member["active"])
        member["active"] = _best_transition(forest, trees, member)
        if member["snapshot"] != NONE:
            _store(forest, member["snapshot"])
    member["background"] = member["snapshot"] = NONE
    member["seen"] = member["right"] = 0
    adwin.reset(forest.warners[number])
    adwin.reset(forest.detectors[number])


@compiled
def _best_transition(forest: Forest, trees: Trees, member: Record) -> int:
    """Algorithm 3. Stored trees win a tie with the background tree, and the latest of them wins."""
    tally = forest.tally[0]
    rows = min(tally["rows"], len(forest.recent_labels))
    least = (
        background_error(member)
        if member["evaluated"]
        else _error_to_beat_guessing(forest, trees, rows)
    )
    chosen = NONE
    for position in range(tally["stored"]):
        errors = _errors_on_recent_rows(forest, trees, forest.history[position], rows)
        if errors / rows <= least:
            least, chosen = errors / rows, position
    if chosen == NONE:
        return int(member["background"])
    tally["recalls"] += 1
    _release(forest, member["background"])
    return _remove_from_history(forest, chosen)


@inlined
def _errors_on_recent_rows(forest: Forest, trees: Trees, slot: int, rows: int) -> int:
    descend_one_tree(trees, slot, forest.recent_rows[:rows])
    errors = 0
    for position in range(rows):
        fetch_later_leaf(trees, position, rows)
        guess(trees, trees.visits[position], forest.recent_rows[position])
        errors += trees.visits[position]["guess"] != forest.recent_labels[position]
    return errors


@compiled
def _error_to_beat_guessing(forest: Forest, trees: Trees, rows: int) -> float:
    """After a warning and a drift on one row, the background tree is untested.

    It would soon know the most frequent class, so a stored tree has to do better than that.
    """
    most = 0
    for label in range(len(trees.scores)):
        count = 0
        for row in range(rows):
            count += forest.recent_labels[row] == label
        most = max(most, count)
    return (rows - most - 1) / rows


@compiled
def _store(forest: Forest, slot: int) -> None:
    tally = forest.tally[0]
    if tally["stored"] == len(forest.history):
        _release(forest, _remove_from_history(forest, 0))
    forest.history[tally["stored"]] = slot
    tally["stored"] += 1


@compiled
def _remove_from_history(forest: Forest, position: int) -> int:
    tally = forest.tally[0]
    slot = forest.history[position]
    tally["stored"] -= 1
    for later in range(position, tally["stored"]):
        forest.history[later] = forest.history[later + 1]
    return int(slot)
