"""A forest's arrays, and the calls into compiled code that change them."""

import math
import struct
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from driftrader.signals.predictors.forest import arrays
from driftrader.signals.predictors.forest.arrays import BLOCK, NONE, Floats, Forest, Integers, Trees
from driftrader.signals.predictors.forest.threads import turns_of, work_together
from driftrader.signals.predictors.memory import allocating

_ROWS_PER_CALL = 10_000  # Compiled code cannot be interrupted.
_PICKLED = ("_shape", "forest", "_rows_taken", "_rows", "_votes", "_labels", "_waiting")


class ForestState:
    """Single rows wait, and are learned in the call that makes the next prediction.

    That halves the calls, and the trips through each tree. No row waits past the end of a block,
    where drifts are found, so the wait cannot be seen from outside.
    """

    _voted_on: list[float] | None  # The latest row, until anything is learned.

    def __init__(self, parameters: Mapping[str, Any], features: int, classes: int) -> None:
        members, history = parameters["n_models"], parameters["max_history"]
        places = min(parameters["max_features"] or round(math.sqrt(features)), features)
        self._shape = arrays.slots_needed(members, history), parameters["max_nodes"], places
        with self._allocating(classes):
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
        self._make_waiting_room()

    def make_room(self, features: int, classes: int) -> None:
        """If there is none for the classes, the forest can go on without the new ones."""
        if added := features - self.features:
            self._learn_waiting()
            wider = np.pad(self.forest.recent_rows, ((0, 0), (0, added)), constant_values=np.nan)
            self.forest = self.forest._replace(recent_rows=wider)
            self.trees.settings["features"] = features
            self._make_waiting_room()
        if classes > self.classes:
            self._learn_waiting()
            with self._allocating(classes):
                larger = arrays.new_trees(*self._shape, classes)
            self.trees = arrays.fill(larger, arrays.used_parts(self.trees))
            self._make_waiting_room()

    def learn_row(self, values: list[float], label: int) -> None:
        if not self._waiting:
            self._first_is_visited = values == self._voted_on
        self._add_waiting(values, label)
        self._rows_taken += 1
        if self._rows_taken % BLOCK == 0:
            self._learn_waiting()

    def vote_on_row(self, values: list[float]) -> list[float]:
        self._add_waiting(values, NONE)
        self._learn_waiting()
        self._voted_on = values
        votes: list[float] = self._vote.tolist()
        return votes

    def vote_and_learn(self, rows: Floats, labels: Integers, threads: int) -> Floats:
        self._learn_waiting()
        members = len(self.forest.members)
        threads = min(threads, members) if len(rows) > BLOCK else 1
        spaces = [(self.forest, self.trees)]
        spaces += [arrays.for_another_thread(self.forest, self.trees) for _ in range(1, threads)]
        turns = [turns_of(thread, threads, members) for thread in range(threads)]
        votes = np.zeros((len(rows), self.classes))
        # The first part is empty. It plants the trees and loads the code, before threads start.
        for start, stop in pairwise([0, *range(0, len(rows), _ROWS_PER_CALL), len(rows)]):
            board = arrays.new_board(members, self.classes)
            part = rows[start:stop], labels[start:stop], votes[start:stop]
            jobs = [
                partial(_kernel(), *space, board, order, *part)
                for space, order in zip(spaces, turns, strict=True)
            ]
            try:
                work_together(*(jobs if stop else jobs[:1]))
            finally:  # An interruption leaves whole blocks learned.
                self._rows_taken = int(self.forest.tally["rows"][0])
        return votes

    def _allocating(self, classes: int) -> AbstractContextManager[None]:
        slots, max_nodes, places = self._shape
        return allocating(
            arrays.size_of_trees(*self._shape, classes),
            f"A forest of up to {slots:,} trees of {max_nodes:,} nodes, with {classes:,} classes "
            f"and {places:,} of the features in each leaf,",
            "Lower n_models, max_nodes, max_history or max_features, or use fewer classes.",
        )

    def _make_waiting_room(self) -> None:
        self._rows = np.zeros((BLOCK, self.forest.recent_rows.shape[1]))
        self._votes = np.zeros((1, len(self.trees.scores)))
        self._labels = np.zeros(BLOCK, np.int64)
        self._waiting = 0
        self._prepare_calls()

    def _prepare_calls(self) -> None:
        self.features, self.classes = self._rows.shape[1], self._votes.shape[1]
        alarms = np.zeros(len(self.forest.members), arrays.ALARM)
        self._arguments = tuple(self.forest), tuple(self.trees), alarms, self._rows, self._labels
        self._vote = self._votes[0]
        # Writing a list's numbers as bytes is several times as quick as NumPy's assignment.
        self._layout, self._bytes = struct.Struct(f"{self.features}d"), self._rows.data
        self._voted_on = None
        self._first_is_visited = False

    def _add_waiting(self, values: list[float], label: int) -> None:
        self._layout.pack_into(self._bytes, self._waiting * self._layout.size, *values)
        self._labels[self._waiting] = label
        self._waiting += 1

    def _learn_waiting(self) -> None:
        count, visited = self._waiting, self._first_is_visited
        self._waiting, self._first_is_visited, self._voted_on = 0, False, None
        if count:
            _single_rows()(*self._arguments, count, visited, self._vote)

    def __getstate__(self) -> dict[str, Any]:
        """Most of the trees' arrays is room to grow, which a pickle can do without."""
        return {name: vars(self)[name] for name in _PICKLED} | {
            "trees": arrays.used_parts(self.trees)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies, since a pickle's arrays can be read-only.
        vars(self).update(
            state | {name: state[name].copy() for name in ("_rows", "_labels", "_votes")}
        )
        self.forest = Forest(*(array.copy() for array in state["forest"]))
        classes = self._votes.shape[1]
        with self._allocating(classes):
            self.trees = arrays.fill(arrays.new_trees(*self._shape, classes), state["trees"])
        self._prepare_calls()


@cache
def _kernel() -> Callable[..., bool]:
    from driftrader.signals.predictors.forest.kernel import run_rows  # Numba is slow to import.

    return run_rows


@cache
def _single_rows() -> Callable[..., None]:
    from driftrader.signals.predictors.forest.single_rows import run_single_rows

    return run_single_rows
