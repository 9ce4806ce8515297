"""`load_prices` against `pandas.read_csv` with parsed dates, and its growth with the rows."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
from harness import Row, best_seconds, print_table, report_usage, scaling_rows, usage_in_child

from driftrader.data_feeds import load_prices, random_walk

ROWS = 1_000_000
STYLES = {"ISO times": "%Y-%m-%d %H:%M:%S", "US dates": "%m/%d/%Y %H:%M"}


def write_bars(path: Path, rows: int, date_format: str) -> Path:
    bars = random_walk([(rows, 0.0, 0.001)], freq="min").round(2).astype({"volume": int})
    bars.to_csv(path, date_format=date_format)
    return path


def stray_cell_row(folder: Path) -> Row:
    clean, stray = folder / "clean.xlsx", folder / "stray.xlsx"
    random_walk([(400, 0.0, 0.01)]).to_excel(clean)
    book = openpyxl.load_workbook(clean)
    book.worksheets[0]["XFD1048576"] = "stray"
    book.save(stray)
    ours, peer = best_seconds(partial(load_prices, stray), partial(load_prices, clean))
    what = "A workbook with a cell at XFD1048576, against one without"
    return Row(what, f"{ours:.3f} s", f"{peer:.3f} s", ours / peer, "3 or less", ours <= 3 * peer)


def main() -> int:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bars.csv"
        for style, date_format in STYLES.items():
            write_bars(path, ROWS, date_format)
            ours, peer = best_seconds(
                partial(load_prices, path), partial(pd.read_csv, path, parse_dates=["time"])
            )
            what = f"`load_prices` against `read_csv`, {style}"
            ratio = ours / peer
            rows.append(Row(what, f"{ours:.2f} s", f"{peer:.2f} s", ratio, "2 or less", ratio <= 2))
        rows.append(stray_cell_row(Path(folder)))
        tiny = write_bars(Path(folder) / "tiny.csv", 100, STYLES["ISO times"])
        small, large = (
            usage_in_child(write_bars(path, count, STYLES["ISO times"]), tiny)
            for count in (ROWS // 10, ROWS)
        )
    return print_table(rows + scaling_rows("`load_prices`", small, large))


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    load_prices(sys.argv[2])
    report_usage(partial(load_prices, sys.argv[1]))
