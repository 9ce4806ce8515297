"""The martingale against river's KSWIN, and the ICM ensemble against river's forest."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, best_seconds, data_folder, print_table, speed_row
from river.drift import KSWIN
from river.forest import ARFClassifier

from driftrader.detectors import ConformalMartingale
from driftrader.signals.predictors import ICMEnsemble

TIMED = 10_000


def feed(detector: object, scores: list[float]) -> None:
    for score in scores:
        detector.update(score)


def aged(count: int) -> ConformalMartingale:
    detector = ConformalMartingale(delta=1e-100)  # An alarm would start it afresh.
    detector.update_until_alarm(np.random.default_rng(1).normal(size=count))
    return detector


def row_by_row(model: object, rows: list[dict], labels: list[int]) -> None:
    for row, label in zip(rows, labels, strict=True):
        model.predict_proba_one(row)
        model.learn_one(row, label)


def rows() -> list[Row]:
    scores = np.random.default_rng(0).normal(size=TIMED).tolist()
    detectors = aged(1), KSWIN(seed=0), aged(100_000), aged(1_000_000)
    ours, kswin, young, old = best_seconds(*(partial(feed, one, scores) for one in detectors))

    elec = pd.read_csv(data_folder() / "streams" / "elec.csv").drop(columns="period")
    labels, features = elec.pop("class").tolist(), elec.to_dict("records")
    row_by_row(ICMEnsemble(), features[:200], labels[:200])
    ensemble, forest = best_seconds(
        lambda: row_by_row(ICMEnsemble(), features, labels),
        lambda: row_by_row(ARFClassifier(40, seed=0), features, labels),
        repeats=2,
    )
    return [
        speed_row("MIHNN against KSWIN", TIMED, "updates", ours, kswin, 20),
        Row(
            "an update after 1,000,000 scores, against 100,000",
            *(f"{1e6 * seconds / TIMED:.1f} µs" for seconds in (old, young)),
            old / young,
            "2 or less",
            old <= 2 * young,
        ),
        speed_row("the ensemble against river's ARF", len(labels), "rows", ensemble, forest, 1),
    ]


if __name__ == "__main__":
    sys.exit(print_table(rows()))
