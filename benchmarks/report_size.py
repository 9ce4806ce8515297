"""The size of a report on a million bars, and its time to open, against one on 5,000 bars."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import Row, best_seconds, print_table

from driftrader.backtests import evaluate

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests.reports.long_run import busy_run
from tests.browser import chromium, chromium_path, opened

LONG, SHORT = 1_000_000, 5000
MOST_MEGABYTES, MOST_SLOWDOWN = 15, 2


def evaluation(count: int) -> object:
    return evaluate("sea", ["icm", "majority"], samples=count, params={"n_trees": 5})


def draw(browser: object, path: Path) -> None:
    with opened(browser, path):
        pass


def size_row(what: str, long: float, short: float) -> Row:
    figures = (f"{size:.1f} MB" for size in (long, short))
    return Row(what, *figures, long / short, f"under {MOST_MEGABYTES} MB", long < MOST_MEGABYTES)


def opening_row(what: str, long: float, short: float) -> Row:
    figures, ratio = (f"{seconds:.1f} s" for seconds in (long, short)), long / short
    return Row(what, *figures, ratio, f"{MOST_SLOWDOWN} or less", ratio <= MOST_SLOWDOWN)


def rows() -> list[Row]:
    if chromium_path() is None:
        sys.exit("Install Chromium, and put it on the PATH.")
    found = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for command, make, unit in (("run", busy_run, "bars"), ("evaluate", evaluation, "rows")):
            paths = {count: Path(folder, f"{command}-{count}.html") for count in (LONG, SHORT)}
            for count, path in paths.items():
                path.write_text(make(count).to_html(), encoding="utf-8")
            sizes = (path.stat().st_size / 1e6 for path in paths.values())
            seconds = best_seconds(*(partial(draw, browser, path) for path in paths.values()))
            what = f"{command}, {LONG:,} against {SHORT:,} {unit}"
            found += [
                size_row(f"{what}: the report's size", *sizes),
                opening_row(f"{what}: until every chart is drawn", *seconds),
            ]
    return found


if __name__ == "__main__":
    sys.exit(print_table(rows()))
