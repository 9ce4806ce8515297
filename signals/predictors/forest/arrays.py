"""The flat arrays that hold a forest. Trees live in numbered slots of a fixed size."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Places = NDArray[np.uint16]  # Unsigned, so that Numba need not check for negative indices.
Records = NDArray[Any]
Record = Any  # One element of a structured array. Compiled code gets it by reference.

NONE: Any = np.int64(-1)  # For a Python constant, Numba would compile each function anew.
ROOT: Any = np.int64(0)
CANDIDATES = 10  # Thresholds tried for each feature.
BLOCK = 32  # ADWIN looks for a change after this many rows.
LONGEST_EVALUATION = MOST_MEMBERS = 1000
CACHE_LINE = 64  # Bytes.
ADWIN_LEVELS = 40  # A bucket of level n covers 2**n values.
ADWIN_BUCKETS = 5
_POISSON_STEPS = 4096


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


SETTINGS = _record(
    features="i8",
    grace_period="f8",
    split_confidence="f8",
    tie_threshold="f8",
    warning_delta="f8",
    drift_delta="f8",
    window="i8",
    window_step="i8",
    min_window="i8",
)
TALLY = _record(rows="i8", warnings="i8", drifts="i8", recalls="i8", stored="i8", free="i8")
# The right child is `child` + 1. A leaf is its own child, behind a threshold that nothing passes.
NODE = _record(threshold="f8", child="u2", feature="u2", missing_goes_right="u2", leaf="u2")
MOST_NODES = 2**16 - 1
LEAF = _record(weight="f8", next_attempt="f8", bayes_lead="f8")
GAUSSIAN = _record(weight="f8", mean="f8", squares="f8", low="f8", high="f8")
MEMBER = _record(
    active="i8",  # These three are slots, or NONE.
    background="i8",
    snapshot="i8",
    seen="i8",  # Since the active tree became so.
    right="i8",
    error_at_warning="f8",
    window="i8",  # The internal evaluator's, for the background tree.
    evaluated="i8",
    errors_so_far=("i4", (LONGEST_EVALUATION + 1,)),  # A ring of running totals.
)
ADWIN = _record(
    width="i8",
    ones="i8",
    levels="i8",
    filled=("i8", (ADWIN_LEVELS,)),
    buckets=("i8", (ADWIN_LEVELS, ADWIN_BUCKETS + 1)),  # The ones in each, the oldest first.
)
# One row's way through one tree, and the classes that its leaf's two rules chose.
VISIT = _record(
    slot="u4",
    position="u2",
    node="u2",
    leaf="u2",
    trusts_bayes="?",
    majority="u4",
    bayes="u4",
    guess="u4",
)
ALARM = _record(warning="?", drift="?")


class Trees(NamedTuple):
    nodes: Records  # By slot and node.
    node_counts: Integers  # By slot.
    leaves: Records  # By slot and leaf.
    priors: Floats  # The weight of each class, by slot, leaf and class.
    subspaces: Places  # The features that a leaf watches, by slot, leaf and place.
    gaussians: Records  # By slot, leaf, place and class.
    settings: Records  # One.
    random: NDArray[np.uint64]  # By slot.
    # The rest is working space.
    visits: Records  # By row of a block, or for a single row by tree.
    moving: Places  # The visits that have not reached a leaf.
    shares: Floats  # By row of a block, and class.
    scores: Floats  # By class.
    spreads: Floats  # By place.
    lefts: Floats  # By class and candidate.


class Forest(NamedTuple):
    members: Records
    warners: Records
    detectors: Records
    history: Integers  # Slots, the oldest first.
    free_slots: Integers
    tally: Records  # One.
    recent_rows: Floats  # A ring, on which the history is scored.
    recent_labels: Integers
    poisson: Integers  # Evenly spaced quantiles.
    random: NDArray[np.uint64]  # By member.
    weights: Floats  # Working space, by row of a block.
    unused: Floats  # Pickles hold the fields by position, and those of 0.2.0 have this one.


class Board(NamedTuple):
    """What the threads tell each other while they work through an array."""

    start: Integers  # One: the first row of the present block.
    done: Integers  # One: how many members have finished it.
    claimed: Integers  # By member: the row up to which some thread has taken it on.
    votes: Floats  # By member, row of the block and class.
    alarms: Records  # By member.


def new_board(members: int, classes: int) -> Board:
    start, done, claimed = (_apart((count,), np.int64) for count in (1, 1, members))
    return Board(
        start, done, claimed, np.zeros((members, BLOCK, classes)), np.zeros(members, ALARM)
    )


def _apart(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros in cache lines of their own. Cores that write to one line hold each other up."""
    margin = 2 * CACHE_LINE // np.dtype(dtype).itemsize + 1
    return np.zeros(math.prod(shape) + 2 * margin, dtype)[margin:-margin].reshape(shape)


def _working_space(places: int, classes: int) -> dict[str, NDArray[Any]]:
    visits = max(LONGEST_EVALUATION, 2 * MOST_MEMBERS)
    return {
        "visits": _apart((visits,), VISIT),
        "moving": _apart((visits,), np.uint16),
        "shares": _apart((BLOCK, classes)),
        "scores": _apart((classes,)),
        "spreads": _apart((places,)),
        "lefts": _apart((classes, CANDIDATES)),
    }


def for_another_thread(forest: Forest, trees: Trees) -> tuple[Forest, Trees]:
    """The same forest, with a working space of its own."""
    space = _working_space(len(trees.spreads), len(trees.scores))
    return forest._replace(weights=_apart((BLOCK,))), trees._replace(**space)


def size_of_trees(slots: int, max_nodes: int, places: int, classes: int) -> int:
    """In bytes, once they are full."""
    leaf = (
        2 * NODE.itemsize + LEAF.itemsize + 8 * classes + places * (2 + classes * GAUSSIAN.itemsize)
    )
    return slots * ((max_nodes + 1) // 2) * leaf


def new_trees(slots: int, max_nodes: int, places: int, classes: int) -> Trees:
    """Zeroed memory is not really taken until it is written to."""
    leaves = (max_nodes + 1) // 2
    return Trees(
        nodes=np.zeros((slots, 2 * leaves - 1), NODE),
        node_counts=np.zeros(slots, np.int64),
        leaves=np.zeros((slots, leaves), LEAF),
        priors=np.zeros((slots, leaves, classes)),
        subspaces=np.zeros((slots, leaves, places), np.uint16),
        gaussians=np.zeros((slots, leaves, places, classes), GAUSSIAN),
        settings=np.zeros(1, SETTINGS),
        random=np.zeros(slots, np.uint64),
        **_working_space(places, classes),
    )


def slots_needed(members: int, max_history: int) -> int:
    """Each member has an active and a background tree, and with a history a snapshot."""
    return members * (3 if max_history else 2) + max_history


def new_forest(members: int, max_history: int, window: int, features: int, rate: float) -> Forest:
    slots = slots_needed(members, max_history)
    forest = Forest(
        members=np.zeros(members, MEMBER),
        warners=np.zeros(members, ADWIN),
        detectors=np.zeros(members, ADWIN),
        history=np.zeros(max_history, np.int64),
        free_slots=np.arange(slots - 1, -1, -1, dtype=np.int64),
        tally=np.zeros(1, TALLY),
        recent_rows=np.zeros((window, features)),
        recent_labels=np.zeros(window, np.int64),
        poisson=_poisson_quantiles(rate),
        random=np.zeros(members, np.uint64),
        weights=_apart((BLOCK,)),
        unused=np.zeros(0),
    )
    forest.tally["free"] = slots
    for slot in ("active", "background", "snapshot"):
        forest.members[slot] = NONE
    return forest


def _poisson_quantiles(rate: float) -> Integers:
    counts = range(int(rate + 10 * math.sqrt(rate)) + 10)
    chances = [math.exp(k * math.log(rate) - rate - math.lgamma(k + 1)) for k in counts]
    levels = (np.arange(_POISSON_STEPS) + 0.5) / _POISSON_STEPS
    return np.searchsorted(np.cumsum(chances), levels).astype(np.int64)


def used_parts(trees: Trees) -> dict[str, list[NDArray[Any]]]:
    """For each array, the part of each slot that is in use, or else the whole as its one part."""
    nodes = trees.node_counts
    counts = dict.fromkeys(("leaves", "priors", "subspaces", "gaussians"), (nodes + 1) // 2)
    counts["nodes"] = nodes
    parts = {
        name: [slot[:count] for slot, count in zip(getattr(trees, name), used, strict=True)]
        for name, used in counts.items()
    }
    return parts | {name: [getattr(trees, name)] for name in ("node_counts", "settings", "random")}


def fill(trees: Trees, parts: dict[str, list[NDArray[Any]]]) -> Trees:
    """Copy `used_parts` into new trees, which may have room for more classes."""
    for slot, piece in zip(trees.gaussians, parts["gaussians"], strict=True):
        slot[: len(piece)]["low"], slot[: len(piece)]["high"] = math.inf, -math.inf
    for name, pieces in parts.items():
        array = getattr(trees, name)
        for target, piece in zip([array] if array.ndim == 1 else array, pieces, strict=True):
            target[tuple(map(slice, piece.shape))] = piece
    return trees
