"""A forest's arrays, and the calls into compiled code that change them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from driftrader.signals.predictors.forest import arrays
from driftrader.signals.predictors.forest.arrays import BLOCK, NONE, Floats, Forest, Integers, Trees

_ROWS_PER_CALL = 10_000  # Compiled code cannot be interrupted.


class ForestState:
    """Single rows wait, and are learned in the call that makes the next prediction.

    That halves the calls, and the trips through each tree. No row waits past the end of a block,
    where drifts are found, so the wait cannot be seen from outside.
    """

    def __init__(self, parameters: Mapping[str, Any], features: int, classes: int) -> None:
        members, history = parameters["n_models"], parameters["max_history"]
        places = min(parameters["max_features"] or round(math.sqrt(features)), features)
        self._shape = arrays.slots_needed(members, history), parameters["max_nodes"], places
        self.trees: Trees = arrays.new_trees(*self._shape, classes)
        self.forest = arrays.new_forest(
            members, history, parameters["window"], features, parameters["lambda_value"]
        )
        for name in arrays.SETTINGS.names or ():
            self.trees.settings[name] = features if name == "features" else parameters[name]
        seeds = np.random.SeedSequence(parameters["seed"]).spawn(2)
        for states, seed in zip((self.forest.random, self.trees.random), seeds, strict=True):
            states[:] = seed.generate_state(len(states), np.uint64)
        self._rows_taken = 0
        self._make_waiting_room(features, classes)

    def make_room(self, features: int, classes: int) -> None:
        added = features - self._rows.shape[1]
        if not added and classes <= self._votes.shape[1]:
            return
        self._learn_waiting()
        if classes > self._votes.shape[1]:
            self.trees = arrays.fill(
                arrays.new_trees(*self._shape, classes), arrays.used_parts(self.trees)
            )
        wider = np.pad(self.forest.recent_rows, ((0, 0), (0, added)), constant_values=np.nan)
        self.forest = self.forest._replace(recent_rows=wider)
        self.trees.settings["features"] = features
        self._make_waiting_room(features, len(self.trees.scores))

    def learn_row(self, values: Sequence[float], label: int) -> None:
        self._rows[self._waiting], self._labels[self._waiting] = values, label
        self._waiting += 1
        self._rows_taken += 1
        if self._rows_taken % BLOCK == 0:
            self._learn_waiting()

    def vote_on_row(self, values: Sequence[float]) -> list[float]:
        last = self._waiting
        self._rows[last], self._labels[last] = values, NONE
        self._waiting += 1
        self._learn_waiting()
        votes: list[float] = self._votes[last].tolist()
        return votes

    def vote_and_learn(self, rows: Floats, labels: Integers) -> Floats:
        self._learn_waiting()
        votes = np.zeros((len(rows), self._votes.shape[1]))
        for start in range(0, len(rows), _ROWS_PER_CALL):
            part = slice(start, start + _ROWS_PER_CALL)
            self._run(rows[part], labels[part], votes[part])
            self._rows_taken += len(labels[part])
        return votes

    def _make_waiting_room(self, features: int, classes: int) -> None:
        self._rows, self._votes = np.zeros((BLOCK, features)), np.zeros((BLOCK, classes))
        self._labels = np.zeros(BLOCK, np.int64)
        self._waiting = 0

    def _learn_waiting(self) -> None:
        count, self._waiting = self._waiting, 0
        if count:
            self._run(self._rows[:count], self._labels, self._votes)

    def _run(self, rows: Floats, labels: Integers, votes: Floats) -> None:
        _kernel()(self.forest, self.trees, rows, labels, votes)

    def __getstate__(self) -> dict[str, Any]:
        """Most of the trees' arrays is room to grow, which a pickle can do without."""
        return vars(self) | {"trees": arrays.used_parts(self.trees)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies, since a pickle's arrays can be read-only.
        vars(self).update(
            state | {name: state[name].copy() for name in ("_rows", "_labels", "_votes")}
        )
        self.forest = Forest(*(array.copy() for array in state["forest"]))
        self.trees = arrays.fill(
            arrays.new_trees(*self._shape, self._votes.shape[1]), state["trees"]
        )


@cache
def _kernel() -> Callable[..., None]:
    from driftrader.signals.predictors.forest.kernel import run_rows  # Numba is slow to import.

    return run_rows
