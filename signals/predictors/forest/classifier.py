"""RCARF and ARF as river classifiers."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from river import base

from driftrader.detectors.toolkit.parameters import (
    ParameterError,
    number,
    one_of,
    random_seed,
    whole_number,
)
from driftrader.signals.predictors.encoding import LabelEncoder, Predictions, RowEncoder
from driftrader.signals.predictors.forest import arrays
from driftrader.signals.predictors.forest.arrays import NONE
from driftrader.signals.predictors.forest.state import ForestState
from driftrader.signals.predictors.forest.threads import usable_threads

# ADWIN's delta for a warning and for a drift.
PRESETS = {"moderate": (1e-4, 1e-5), "fast": (0.01, 0.001), "ultra": (0.3, 0.15)}


class RCARF(base.Classifier):
    """An adaptive random forest that keeps the trees it retires, and recalls them at a drift.

    From Suarez-Cetrulo, Cervantes and Quintana (2019), "Incremental Market Behavior Classification
    in Presence of Recurring Concepts". Features are numbers. One that is absent, NaN or infinite
    is missing, and text is numbered in the order in which it appears.

    Args:
        n_models: The number of active trees.
        warning_delta: ADWIN's delta for starting a background tree.
        drift_delta: ADWIN's delta for replacing the active one.
        max_history: The most retired trees that are kept. The oldest go first.
        window: The rows on which retired trees are compared, and at first the background tree.
        window_step: By how much the background tree's window moves on each row.
        min_window: The least that it shrinks to.
        max_nodes: A tree of this size splits no more, though its leaves go on learning.
        max_features: How many features each leaf draws. None is the square root of the number in
            the first row, rounded.
        lambda_value: The mean of the Poisson weight with which a tree learns a row.
        grace_period: The weight that a leaf takes in between attempts to split.
        split_confidence: The delta of Hoeffding's bound.
        tie_threshold: Once the bound is under this, a leaf splits on the best feature anyway.
        seed: For the weights and the features.
        threads: How many share the trees in `test_then_train`, up to the number of cores. None is
            one for each core, or OMP_NUM_THREADS if that is set. The results never depend on it.

    >>> forest = RCARF(n_models=5)
    >>> for row in range(200):
    ...     forest.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> forest.predict_one({"size": 8})
    'large'
    """

    def __init__(
        self,
        n_models: int = 40,
        warning_delta: float = PRESETS["ultra"][0],
        drift_delta: float = PRESETS["ultra"][1],
        max_history: int = 200,
        window: int = 10,
        window_step: int = 1,
        min_window: int = 5,
        max_nodes: int = 2001,
        max_features: int | None = None,
        lambda_value: float = 6.0,
        grace_period: int = 50,
        split_confidence: float = 0.01,
        tie_threshold: float = 0.05,
        seed: int = 0,
        threads: int | None = 1,
    ) -> None:
        longest = arrays.LONGEST_EVALUATION
        self.n_models = whole_number("n_models", n_models, at_most=arrays.MOST_MEMBERS)
        self.warning_delta = number("warning_delta", warning_delta, above=0, below=1)
        self.drift_delta = number("drift_delta", drift_delta, above=0, below=1)
        self.max_history = whole_number("max_history", max_history, at_least=0, at_most=10_000)
        self.min_window = whole_number("min_window", min_window, at_most=longest)
        self.window = whole_number("window", window, at_least=self.min_window, at_most=longest)
        self.window_step = whole_number("window_step", window_step, at_least=0)
        self.max_nodes = whole_number("max_nodes", max_nodes, at_most=arrays.MOST_NODES)
        self.max_features = (
            None if max_features is None else whole_number("max_features", max_features)
        )
        self.lambda_value = number("lambda_value", lambda_value, above=0, at_most=1000)
        self.grace_period = whole_number("grace_period", grace_period)
        self.split_confidence = number("split_confidence", split_confidence, above=0, below=1)
        self.tie_threshold = number("tie_threshold", tie_threshold, at_least=0)
        self.seed = random_seed("seed", seed)
        self.threads = None if threads is None else whole_number("threads", threads)
        self._encoder = RowEncoder()
        self._classes = LabelEncoder()
        self._state: ForestState | None = None
        # Compiled code checks no bounds, and lets other threads run.
        self._one_call_at_a_time = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_one_call_at_a_time"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.2.0 had no `threads`."""
        vars(self).update({"threads": 1} | state, _one_call_at_a_time=threading.Lock())

    @property
    def _multiclass(self) -> bool:
        return True

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        with self._one_call_at_a_time:
            label, values = self._classes.number(y), self._encoder.learn_row(x)
            state = self._state
            if state is not None and len(values) == state.features and label < state.classes:
                state.learn_row(values, label)
            elif values:
                self._state_for(len(values)).learn_row(values, label)

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Any, float]:
        with self._one_call_at_a_time:
            if self._state is None:
                return {}
            return self._classes.shares(self._state.vote_on_row(self._encoder.row(x)))

    def test_then_train(self, X: ArrayLike, y: Iterable[Any]) -> Predictions:  # noqa: N803
        """Predict each row and then learn it, as `predict_proba_one` and `learn_one` would.

        Args:
            X: An array or a DataFrame. An array's columns are the features in the order in which
                they were first seen, and are named 0, 1, 2... if they are new.
            y: A label for each row.
        """
        with self._one_call_at_a_time:
            numbers = self._classes.numbers(y)
            rows = self._encoder.learn_table(X, len(numbers))
            if rows.size:
                state = self._state_for(rows.shape[1])
                votes = state.vote_and_learn(rows, numbers, usable_threads(self.threads))
            else:
                votes = np.zeros((len(rows), max(1, len(self._classes))))
            return self._classes.predictions(votes)

    @property
    def counters(self) -> dict[str, float]:
        """Those of the paper's Table 4, with all warnings, and the drifts that recalled a tree."""
        tally, waiting = np.zeros(1, arrays.TALLY), 0
        if self._state is not None:
            forest = self._state.forest
            tally, waiting = (
                forest.tally,
                int(np.count_nonzero(forest.members["background"] != NONE)),
            )
        drifts, recalls, warnings, stored = (
            int(tally[name][0]) for name in ("drifts", "recalls", "warnings", "stored")
        )
        return {
            "drifts": drifts,
            "drifts_per_tree": drifts / self.n_models,
            "recalls": recalls,
            "warnings": warnings,
            "active_warnings": waiting,
            "history": stored,
        }

    def n_drifts_detected(self) -> int:
        """Over all trees, as river's forest counts them."""
        return 0 if self._state is None else int(self._state.forest.tally["drifts"][0])

    def _state_for(self, features: int) -> ForestState:
        classes = max(2, len(self._classes))
        try:
            if self._state is None:
                self._state = ForestState(vars(self), features, classes)
            self._state.make_room(features, classes)
        except ParameterError:
            self._classes.keep_first(0 if self._state is None else self._state.classes)
            raise
        return self._state

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"n_models": 3, "max_nodes": 101}

    def _unit_test_skips(self) -> set[str]:
        return {"check_shuffle_features_no_impact"}  # Features are numbered as they first appear.


class ARF(RCARF):
    """The adaptive random forest of Gomes and others (2017): `RCARF` without a history.

    Args:
        preset: "moderate", "fast" or "ultra": the pairs of deltas in the RCARF paper's Table 2.
        warning_delta, drift_delta: In place of the preset's.

    The other arguments are those of `RCARF`.

    >>> forest = ARF(n_models=5, preset="moderate")
    >>> sizes = [[row % 10] for row in range(200)]
    >>> predicted = forest.test_then_train(sizes, [size > 4 for (size,) in sizes])
    >>> predicted.labels[-7:].tolist()
    [False, False, True, True, True, True, True]
    """

    def __init__(
        self,
        n_models: int = 40,
        preset: str = "fast",
        warning_delta: float | None = None,
        drift_delta: float | None = None,
        max_nodes: int = 2001,
        max_features: int | None = None,
        lambda_value: float = 6.0,
        grace_period: int = 50,
        split_confidence: float = 0.01,
        tie_threshold: float = 0.05,
        seed: int = 0,
        threads: int | None = 1,
    ) -> None:
        self.preset = one_of("preset", preset, PRESETS)
        self._deltas_given = {"warning_delta": warning_delta, "drift_delta": drift_delta}
        super().__init__(
            n_models,
            PRESETS[preset][0] if warning_delta is None else warning_delta,
            PRESETS[preset][1] if drift_delta is None else drift_delta,
            max_history=0,
            max_nodes=max_nodes,
            max_features=max_features,
            lambda_value=lambda_value,
            grace_period=grace_period,
            split_confidence=split_confidence,
            tie_threshold=tie_threshold,
            seed=seed,
            threads=threads,
        )

    def _get_params(self) -> dict[str, Any]:
        """A clone with another preset must not inherit this one's deltas."""
        return super()._get_params() | self._deltas_given
