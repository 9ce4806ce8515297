"""A study as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import COUNT, Table, print_parts, table_of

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
    heading = [result["data"]["source"], describe_closes(result)]
    print_parts([*heading, study_table(result), "", *describe_findings(result)])


def describe_closes(result: Mapping[str, Any]) -> str:
    return (
        f"{result['start']} to {result['end']}, {result['bars']:,} closes, "
        f"{result['settings']['protocol']} protocol"
    )


def study_table(result: Mapping[str, Any]) -> Table:
    rows = result["rows"]
    columns = {
        key: column
        for key, column in _COLUMNS.items()
        if any(row.get(key) is not None for row in rows)
    }
    marked = (row | {"name": f"{'*' if row['equivalent'] else ' '} {row['name']}"} for row in rows)
    return table_of("  Learner, detector, input", "name", columns, marked)


def describe_findings(result: Mapping[str, Any]) -> list[str]:
    bounds = result["bounds"]
    learners = ", ".join(dict.fromkeys(row["learner"] for row in result["equivalent"]))
    best = ", ".join(f"{pair['detector']} on {pair['input']}" for pair in result["best"])
    return [
        f"Error bounds: {bounds['lower']:{_ERROR}} with every direction right, "
        f"{bounds['upper']:{_ERROR}} with every one wrong.",
        f"Equivalent (*): {len(result['equivalent']):,} of {len(result['rows']):,} are within "
        f"{result['settings']['k']:g} times the least error.",
        f"Best set, for {learners or 'no learner'}: {best or 'none'}.",
    ]
