"""An evaluation as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import COUNT, PERCENT, figure, print_line, print_table

_COLUMNS = {
    "accuracy": ("Accuracy", PERCENT),
    "coverage": ("Coverage", ".1%"),
    "kappa": ("Kappa", "z.3f"),
    "log_loss": ("Log loss", "z.4f"),
    "worst_window_error": ("Worst error in 500", ".1%"),
    "drifts": ("Drifts", COUNT),
    "rows_per_second": ("Rows/s", COUNT),
}
_TEST_NAMES = {"t": "t", "welch": "Welch", "wilcoxon": "Wilcoxon", "none": "none: neither varies"}


def show_evaluation(result: Mapping[str, Any]) -> None:
    data, rows = result["data"], result["rows"]
    print_line(data["source"])
    print_line(
        f"{result['samples']:,} rows, {len(data['features']):,} features, "
        f"{len(data['classes'])} classes"
    )
    majority = [f"always {result['majority_class']}", figure(result["majority_accuracy"], PERCENT)]
    print_table(
        ["", *(label for label, _ in _COLUMNS.values())],
        [
            *(
                [row["model"], *(figure(row[key], form) for key, (_, form) in _COLUMNS.items())]
                for row in rows
            ),
            majority,
        ],
    )
    counted = [row for row in rows if row["counters"]]
    names = list(dict.fromkeys(name for row in counted for name in row["counters"]))
    if counted:
        print_table(
            ["Counters", *(name.replace("_", " ") for name in names)],
            (
                [row["model"], *(figure(row["counters"].get(name), ",.6g") for name in names)]
                for row in counted
            ),
        )
    if result["settings"]["runs"] > 1:
        _show_runs(result)


def _show_runs(result: Mapping[str, Any]) -> None:
    scales = {"mean": 100, "median": 100, "var": 100**2, "max": 100, "min": 100}

    def spread(error: Mapping[str, float | None]) -> list[str]:
        return [
            figure(None if (x := error[key]) is None else x * scale, ".4f")
            for key, scale in scales.items()
        ]

    print_table(
        ["Error in %", "Runs", "Mean", "Median", "Variance", "Max", "Min"],
        ([row["model"], str(row["runs"]), *spread(row["error"])] for row in result["rows"]),
    )
    if result["tests"]:
        print_table(
            ["Better", "Worse", "By", "Test", "p"],
            (
                [
                    t["better"],
                    t["worse"],
                    figure(t["difference"], ".3%"),
                    _TEST_NAMES[t["test"]],
                    figure(t["p_value"], ".2g"),
                ]
                for t in result["tests"]
            ),
        )
        print_line("")
        print_line("These tests are about other seeds on this stream, and not about other data.")
