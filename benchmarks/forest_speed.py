"""RCARF against river's forest: speed, threads, accuracy, compile time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import river
from harness import (
    Row,
    best_seconds,
    data_folder,
    peak_bytes,
    print_header,
    print_row,
    print_table,
    speed_row,
)
from river.forest import ARFClassifier

from driftrader.backtests import evaluate
from driftrader.data_feeds import recurring_concepts
from driftrader.data_feeds.labelled import LabelledData
from driftrader.signals.predictors import RCARF

TREES = 40
RIVER = f"river {river.__version__}"
LONG_STREAM, CHECKPOINTS = 1_500_000, 3


class RowByRow:
    """RCARF without its path for arrays."""

    def __init__(self) -> None:
        self._forest = RCARF(TREES)

    def learn_one(self, x: dict, y: object) -> None:
        self._forest.learn_one(x, y)

    def predict_one(self, x: dict) -> object:
        return self._forest.predict_one(x)

    def predict_proba_one(self, x: dict) -> dict:
        return self._forest.predict_proba_one(x)


def speed_rows(data: LabelledData, summary: pd.DataFrame) -> list[Row]:
    """`summary` is `evaluate`'s, of RCARF, river's forest and RCARF row by row."""
    array, peer, by_row = summary["seconds"]
    one, two = best_seconds(*(partial(run_array, data, threads=count) for count in (1, 2)))
    return [
        speed_row(f"SPY seconds: {what}", len(data.labels), "rows", ours, theirs, least)
        for what, ours, theirs, least in (
            (f"row by row, against {RIVER}", by_row, peer, 10),
            (f"over an array, against {RIVER}", array, peer, 15),
            (f"over an array on two threads, against {RIVER}", two, peer, 15 * 1.5),
            ("over an array, two threads against one", two, one, 1.5),
        )
    ]


def run_array(data: LabelledData, **parameters: object) -> None:
    RCARF(TREES, **parameters).test_then_train(data.features, data.labels)


def quality_rows(name: str, summary: pd.DataFrame) -> list[Row]:
    ours, peer = summary.iloc[0], summary.iloc[1]
    accuracies = ours["accuracy"], peer["accuracy"]
    losses = ours["log_loss"], peer["log_loss"]
    close_enough, loss_ratio = accuracies[0] >= accuracies[1] - 0.005, losses[0] / losses[1]
    return [
        Row(
            f"{name}: accuracy, against {RIVER}",
            *(f"{a:.2%}" for a in accuracies),
            accuracies[0] / accuracies[1],
            "at most 0.5 points less",
            close_enough,
        ),
        Row(
            f"{name}: log loss, against {RIVER}",
            *(f"{loss:.4f}" for loss in losses),
            loss_ratio,
            "1.03 or less",
            loss_ratio <= 1.03,
        ),
    ]


def print_where_the_time_goes(data: LabelledData) -> None:
    """Compiled code is one function to a profiler, so parts are switched off in turn."""
    stages = {
        "single leaves: naive Bayes, learning, ADWIN, votes": {"max_nodes": 1},
        "with attempts to split, which all fail": {"tie_threshold": 0, "split_confidence": 1e-300},
        "with growth: the descent, and leaves that are not in the cache": {},
    }
    print_header("RCARF on SPY seconds", "microseconds a row")
    for stage, parameters in stages.items():
        (seconds,) = best_seconds(partial(run_array, data, **parameters), repeats=1)
        print_row(stage, f"{1e6 * seconds / len(data.labels):.1f}")


def in_child(job: str, **environment: str) -> list[float]:
    command = [sys.executable, __file__, job]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        (first,), (later,) = (in_child("first row", NUMBA_CACHE_DIR=cache) for _ in range(2))
    RCARF().test_then_train([[1.0]], [True])  # Loading compiled code is not the forest's speed.
    by_row = RCARF()
    by_row.learn_one({"x": 1.0}, True)
    by_row.predict_one({"x": 1.0})
    models, folder = [RCARF(TREES), ARFClassifier(TREES, seed=0)], data_folder()
    with ThreadPoolExecutor() as pool:  # Neither is timed, so they can run side by side.
        peaks = pool.submit(in_child, "memory")
        elec = evaluate(folder / "streams" / "elec.csv", models)
    *_, earlier, last = peaks.result()
    megabytes = (f"{peak / 1e6:,.0f} MB" for peak in (last, earlier))
    seconds = folder / "intraday" / "SPY_1s.csv.gz"
    spy = evaluate(seconds, [*models, RowByRow], params={"features": "paper"})
    print_where_the_time_goes(spy.data)
    return print_table(
        [
            *speed_rows(spy.data, spy.summary),
            *quality_rows("SPY seconds", spy.summary),
            *quality_rows("ELEC", elec.summary),
            Row(
                "first row: compiling, against cached",
                f"{first:.1f} s",
                f"{later:.1f} s",
                first / later,
                "under 30 s",
                first < 30,
            ),
            Row(
                "whole process at 1,500,000 rows, against 1,000,000",
                *megabytes,
                last / earlier,
                "level, and under 1 GB",
                last < min(1e9, 1.05 * earlier),
            ),
        ]
    )


def memory_at_checkpoints() -> list[int]:
    """On 14 features, as of prices, and with spells long enough for large trees."""
    forest, peaks, part = RCARF(TREES), [], 100_000
    for seed in range(LONG_STREAM // part):
        features, labels = recurring_concepts(part, spell=part // 3 + 1, noise=0.3, seed=seed)
        forest.test_then_train(np.hstack([features, features**2, features**3])[:, :14], labels)
        peaks.append(peak_bytes())
    step = len(peaks) // CHECKPOINTS
    return peaks[step - 1 :: step]


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["first row"]:
            print(best_seconds(partial(RCARF().test_then_train, [[1.0]], [True]), repeats=1))
        case ["memory"]:
            print(memory_at_checkpoints())
        case _:
            sys.exit(main())
