"""A study as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import COUNT, print_columns, print_line

_ERROR, _SECONDS = ".5f", ",.3f"
_COLUMNS = {
    "mape": ("MAPE", _ERROR),
    "mape_std": ("Deviation", _ERROR),
    "mean_running_mape": ("Time average", _ERROR),
    "concepts": ("Concepts", COUNT),
    "predictions": ("Predictions", COUNT),
    "learning_seconds": ("Learning s", _SECONDS),
    "predicting_seconds": ("Predicting s", _SECONDS),
    "detecting_seconds": ("Detecting s", _SECONDS),
}


def show_study(result: Mapping[str, Any]) -> None:
    settings, bounds, rows = result["settings"], result["bounds"], result["rows"]
    print_line(result["data"]["source"])
    print_line(
        f"{result['start']} to {result['end']}, {result['bars']:,} closes, "
        f"{settings['protocol']} protocol"
    )
    columns = {
        key: column
        for key, column in _COLUMNS.items()
        if any(row.get(key) is not None for row in rows)
    }
    marked = (row | {"name": f"{'*' if row['equivalent'] else ' '} {row['name']}"} for row in rows)
    print_columns("  Learner, detector, input", "name", columns, marked)
    print_line("")
    print_line(
        f"Error bounds: {bounds['lower']:{_ERROR}} with every direction right, "
        f"{bounds['upper']:{_ERROR}} with every one wrong."
    )
    print_line(
        f"Equivalent (*): {len(result['equivalent']):,} of {len(rows):,} are within "
        f"{settings['k']:g} times the least error."
    )
    learners = ", ".join(dict.fromkeys(row["learner"] for row in result["equivalent"]))
    best = ", ".join(f"{pair['detector']} on {pair['input']}" for pair in result["best"])
    print_line(f"Best, as equivalent with each of {learners or 'no learner'}: {best or 'none'}.")
