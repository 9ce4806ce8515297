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
MOST_MEGABYTES, MOST_SECONDS = 15, 5


def evaluation(count: int) -> object:
    return evaluate("sea", ["icm", "majority"], samples=count, params={"n_trees": 5})


def draw(browser: object, path: Path) -> None:
    with opened(browser, path):
        pass


def row(what: str, unit: str, long: float, short: float, most: float) -> Row:
    figures = (f"{value:.1f} {unit}" for value in (long, short))
    return Row(what, *figures, long / short, f"under {most} {unit}", long < most)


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
                row(f"{what}: the report's size", "MB", *sizes, MOST_MEGABYTES),
                row(f"{what}: until every chart is drawn", "s", *seconds, MOST_SECONDS),
            ]
    return found


if __name__ == "__main__":
    sys.exit(print_table(rows()))
