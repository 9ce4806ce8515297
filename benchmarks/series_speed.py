"""What more feeds cost, and what it costs to compare filters on a script."""

import runpy
import sys
import tempfile
from pathlib import Path

from harness import (
    Row,
    best_seconds,
    data_folder,
    limit_row,
    print_table,
    report_usage,
    scaling_rows,
    usage_in_child,
)

from driftrader.backtests import compare, run
from driftrader.data_feeds import random_walk, read_prices

SCRIPT = """
import backtrader as bt
import pandas as pd

cerebro = bt.Cerebro()
cerebro.adddata(bt.feeds.PandasData(dataname=pd.read_csv({path!r}, index_col=0, parse_dates=True)))
cerebro.addstrategy(bt.strategies.MA_CrossOver)
cerebro.addsizer(bt.sizers.PercentSizer, percents=95)
cerebro.run()
"""


def measure_feeds(count: int) -> None:
    first, *others = (read_prices(random_walk([(20_000, 0, 0.01)], seed=n)) for n in range(count))
    feeds = {f"feed{number}": one for number, one in enumerate(others)}
    hold = {"bear": dict.fromkeys(feeds, 1 / count)}
    run(first, end="2001")
    report_usage(lambda: run(first, feeds=feeds, hold=hold).to_dict())


def rows(script: Path) -> list[Row]:
    spy, *others = (data_folder() / "daily" / f"{n}.csv" for n in ("SPY_1993_2026", "TLT", "GLD"))
    script.write_text(SCRIPT.format(path=str(spy)))
    span = {"start": "2005-02", "end": "2026-04", "jobs": 1}
    compare(spy, jobs=1)
    one, three, default, scripted, alone, untested, scripted_untested = best_seconds(
        lambda: compare(spy, **span).to_dict(),
        lambda: compare(spy, feeds=others, hold="bear=TLT:0.6,GLD:0.4", **span).to_dict(),
        lambda: compare(spy, jobs=1).to_dict(),
        lambda: compare(script=script, jobs=1).to_dict(),
        lambda: runpy.run_path(str(script)),
        lambda: compare(spy, jobs=1, luck=False).to_dict(),
        lambda: compare(script=script, jobs=1, luck=False).to_dict(),
    )
    return [
        *scaling_rows("`run()`", usage_in_child(3), usage_in_child(30), "30 against 3 feeds"),
        limit_row("the default comparison with three assets, against one", three, one, 2),
        limit_row(
            "`compare --script`, against the default and three runs of the script",
            scripted,
            default + 3 * alone,
            1,
        ),
        limit_row(
            "the same, without the tests of luck", scripted_untested, untested + 3 * alone, 1
        ),
    ]


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(measure_feeds(int(sys.argv[1])))
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(print_table(rows(Path(folder, "script.py"))))
