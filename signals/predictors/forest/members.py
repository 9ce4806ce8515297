"""What the members of the forest do on every row, whether it comes alone or in an array."""

from driftrader.detectors.toolkit.chance import random_below
from driftrader.detectors.toolkit.compiling import inlined
from driftrader.signals.predictors.forest import adwin
from driftrader.signals.predictors.forest.arrays import (
    BLOCK,
    LONGEST_EVALUATION,
    NONE,
    Floats,
    Forest,
    Integers,
    Record,
    Records,
    Trees,
)
from driftrader.signals.predictors.forest.replacing import (
    RING,
    background_error,
    drift,
    take_slot,
    warn,
)
from driftrader.signals.predictors.forest.trees import plant


@inlined
def plant_first_trees(forest: Forest, trees: Trees) -> None:
    if forest.members[0]["active"] == NONE:
        for member in forest.members:
            member["active"] = take_slot(forest)
            plant(trees, member["active"])


@inlined
def draw_weight(forest: Forest, number: int) -> float:
    return float(forest.poisson[random_below(forest.random, number, len(forest.poisson))])


@inlined
def say(member: Record) -> float:
    """The weight of its vote: its tree's accuracy since that became active."""
    return float(member["right"] / member["seen"]) if member["seen"] else 1.0


@inlined
def score(forest: Forest, number: int, error: int) -> None:
    member = forest.members[number]
    member["seen"] += 1
    member["right"] += 1 - error
    adwin.append(forest.warners[number], error)
    adwin.append(forest.detectors[number], error)


@inlined
def evaluate_background(member: Record, settings: Record, error: int) -> None:
    """Algorithm 4: the window grows while the tree does better than the active one did."""
    so_far, evaluated = member["errors_so_far"], member["evaluated"]
    so_far[(evaluated + 1) % RING] = so_far[evaluated % RING] + error
    member["evaluated"] += 1
    if background_error(member) < member["error_at_warning"]:
        member["window"] = min(member["window"] + settings["window_step"], LONGEST_EVALUATION)
    else:
        member["window"] = max(member["window"] - settings["window_step"], settings["min_window"])


@inlined
def look_for_change(forest: Forest, trees: Trees, alarms: Records, number: int, rows: int) -> None:
    """Set the member's alarms, if the `rows` that it has just learned complete a block."""
    if (forest.tally[0]["rows"] + rows) % BLOCK == 0:
        alarm, settings = alarms[number], trees.settings[0]
        alarm["warning"] = (
            adwin.check(forest.warners[number], settings["warning_delta"]) == adwin.RISE
        )
        alarm["drift"] = (
            adwin.check(forest.detectors[number], settings["drift_delta"]) == adwin.RISE
        )


@inlined
def end_rows(forest: Forest, trees: Trees, alarms: Records, rows: Floats, labels: Integers) -> None:
    """Remember rows that every member has learned, and after a block act on its alarms."""
    tally = forest.tally[0]
    for position in range(len(labels)):
        place = tally["rows"] % len(forest.recent_labels)
        forest.recent_labels[place] = labels[position]
        for feature in range(rows.shape[1]):
            forest.recent_rows[place, feature] = rows[position, feature]
        tally["rows"] += 1
    if tally["rows"] % BLOCK == 0:
        for number in range(len(alarms)):
            if alarms[number]["warning"]:
                warn(forest, trees, number)
            if alarms[number]["drift"]:
                drift(forest, trees, number)
