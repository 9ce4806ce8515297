"""An evaluation as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import (
    COUNT,
    PERCENT,
    figure,
    print_columns,
    print_line,
    print_table,
)

_COLUMNS = {
    "accuracy": ("Accuracy", PERCENT),
    "coverage": ("Coverage", ".1%"),
    "kappa": ("Kappa", "z.3f"),
    "log_loss": ("Log loss", "z.4f"),
    "worst_window_error": ("Worst error in 500", ".1%"),
    "drifts": ("Drifts", COUNT),
    "rows_per_second": ("Rows/s", COUNT),
}
_SIZE_COLUMNS = {
    "subsets": ("Subsets", COUNT),
    "accuracy": ("Mean accuracy", PERCENT),
    "least_accuracy": ("Least", PERCENT),
    "most_accuracy": ("Most", PERCENT),
    "coverage": ("Mean coverage", PERCENT),
    "least_coverage": ("Least", PERCENT),
}
_Z_COLUMNS = {"difference": ("By", ".3%"), "z": ("Z", ",.2f"), "p_value": ("p", ".2g")}
_TEST_NAMES = {"t": "t", "welch": "Welch", "wilcoxon": "Wilcoxon", "none": "none: neither varies"}


def show_evaluation(result: Mapping[str, Any]) -> None:
    data, rows = result["data"], result["rows"]
    print_line(data["source"])
    print_line(
        f"{result['samples']:,} rows, {len(data['features']):,} features, "
        f"{len(data['classes'])} classes"
    )
    majority = {
        "model": f"always {result['majority_class']}",
        "accuracy": result["majority_accuracy"],
    }
    print_columns("", "model", _COLUMNS, [*rows, majority])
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
    for name, sizes in result["ensemble_sizes"].items():
        print_columns(f"Members ({name})", "size", _SIZE_COLUMNS, sizes)
    if result["z_tests"]:
        tests = [
            test | {"pair": f"{test['better']} > {test['worse']}"} for test in result["z_tests"]
        ]
        print_columns("Z test of accuracy", "pair", _Z_COLUMNS, tests)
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
