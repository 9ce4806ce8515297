"""The study's grid without the MLP, against a plain loop over scikit-learn and the detectors."""

import math
import sys
from pathlib import Path

from harness import Row, best_seconds, data_folder, print_table, speed_row

from driftrader.backtests import study
from driftrader.data_feeds import read_prices

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests.plain_study import plain_row

WINDOW = {"start": "2015-12-14", "end": "2020-12-11"}
LEARNERS = ["yc", "min", "lr", "brr"]


def against_the_loop(protocol: str) -> Row:
    prices = read_prices(data_folder() / "daily" / "SPY_1993_2026.csv", adjust=False)

    def ours():
        return study(prices, learners=LEARNERS, protocol=protocol, jobs=1, **WINDOW)

    result = ours()
    closes, rows = result.closes.tolist(), result.rows[result.rows["status"] == "ok"]

    def plain():
        for row in rows.itertuples():
            expected = plain_row(closes, row.learner, row.detector, row.input, protocol == "paper")
            if not all(map(math.isclose, expected, (row.mape, row.concepts, row.predictions))):
                sys.exit(f"{row.Index}: the plain loop gives {expected}.")

    return speed_row(
        f"{protocol} protocol, one core", len(rows), "rows", *best_seconds(ours, plain), 10
    )


def rows() -> list[Row]:
    return [against_the_loop(protocol) for protocol in ("fair", "paper")]


if __name__ == "__main__":
    sys.exit(print_table(rows()))
