"""RCARF against river's forest: speed, accuracy, compile time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, best_seconds, data_folder, peak_bytes, print_header, print_row, print_table
from river.forest import ARFClassifier

from driftrader.backtests import evaluate
from driftrader.data_feeds import recurring_concepts
from driftrader.signals.predictors import RCARF

TREES = 40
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


def against_river(name: str, path: Path, timed: bool, **options: object) -> list[Row]:
    models = [RCARF(TREES), ARFClassifier(TREES, seed=0), *([RowByRow] * timed)]
    ours, peer, *by_row = (row for _, row in evaluate(path, models, **options).summary.iterrows())
    rows = []
    for way, one, target in zip(
        ("over an array", "row by row"), (ours, *by_row), (15, 8), strict=False
    ):
        ratio = one["rows_per_second"] / peer["rows_per_second"]
        speeds = (f"{row['rows_per_second']:,.0f} rows/s" for row in (one, peer))
        rows += [
            Row(f"{name}: {way}", *speeds, ratio, f"{target} or more", ratio >= target)
        ] * timed
    accuracies = ours["accuracy"], peer["accuracy"]
    losses = ours["log_loss"], peer["log_loss"]
    close_enough, loss_ratio = accuracies[0] >= accuracies[1] - 0.005, losses[0] / losses[1]
    return [
        *rows,
        Row(
            f"{name}: accuracy",
            *(f"{a:.2%}" for a in accuracies),
            accuracies[0] / accuracies[1],
            "at most 0.5 points less",
            close_enough,
        ),
        Row(
            f"{name}: log loss",
            *(f"{loss:.4f}" for loss in losses),
            loss_ratio,
            "1.03 or less",
            loss_ratio <= 1.03,
        ),
    ]


def print_where_the_time_goes(spy: Path) -> None:
    """Compiled code is one function to a profiler, so parts are switched off in turn."""
    data = evaluate(spy, "majority", params={"features": "paper"}).data
    stages = {
        "single leaves: naive Bayes, learning, ADWIN, votes": {"max_nodes": 1},
        "with attempts to split, which all fail": {"tie_threshold": 0, "split_confidence": 1e-300},
        "with growth: the descent, and leaves that are not in the cache": {},
    }
    print_header("RCARF on SPY seconds", "microseconds a row")
    for stage, parameters in stages.items():
        forest = RCARF(TREES, **parameters)
        (seconds,) = best_seconds(
            lambda f=forest: f.clone().test_then_train(data.features, data.labels)
        )
        print_row(stage, f"{1e6 * seconds / len(data.labels):.1f}")


def in_child(job: str, **environment: str) -> list[float]:
    command = [sys.executable, __file__, job]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        (first,), (later,) = (in_child("first row", NUMBA_CACHE_DIR=cache) for _ in range(2))
    *_, earlier, last = in_child("memory")
    spy, elec = data_folder() / "intraday" / "SPY_1s.csv.gz", data_folder() / "streams" / "elec.csv"
    megabytes = (f"{peak / 1e6:,.0f} MB" for peak in (last, earlier))
    print_where_the_time_goes(spy)
    return print_table(
        [
            *against_river("SPY seconds", spy, timed=True, params={"features": "paper"}),
            *against_river("ELEC", elec, timed=False),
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
