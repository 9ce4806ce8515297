"""An evaluation as text for people."""

from collections.abc import Iterator, Mapping
from typing import Any

from driftrader.backtests.cli.tables import COUNT, PERCENT, Table, figure, print_parts, table_of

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
    print_parts([result["data"]["source"], describe_stream(result), *evaluation_parts(result)])


def describe_stream(result: Mapping[str, Any]) -> str:
    data = result["data"]
    return (
        f"{result['samples']:,} rows, {len(data['features']):,} features, "
        f"{len(data['classes'])} classes"
    )


def evaluation_parts(result: Mapping[str, Any]) -> Iterator[Table | str]:
    """The models' table, and then whatever else was measured."""
    rows = result["rows"]
    majority = {
        "model": f"always {result['majority_class']}",
        "accuracy": result["majority_accuracy"],
    }
    yield table_of("", "model", _COLUMNS, [*rows, majority])
    counted = [row for row in rows if row["counters"]]
    names = list(dict.fromkeys(name for row in counted for name in row["counters"]))
    if counted:
        yield Table(
            ["Counters", *(name.replace("_", " ") for name in names)],
            [
                [row["model"], *(figure(row["counters"].get(name), ",.6g") for name in names)]
                for row in counted
            ],
        )
    for name, sizes in result["ensemble_sizes"].items():
        yield table_of(f"Members ({name})", "size", _SIZE_COLUMNS, sizes)
    if result["z_tests"]:
        tests = [
            test | {"pair": f"{test['better']} > {test['worse']}"} for test in result["z_tests"]
        ]
        yield table_of("Z test of accuracy", "pair", _Z_COLUMNS, tests)
    if result["settings"]["runs"] > 1:
        yield from _parts_on_runs(result)


def _parts_on_runs(result: Mapping[str, Any]) -> Iterator[Table | str]:
    scales = {"mean": 100, "median": 100, "var": 100**2, "max": 100, "min": 100}

    def spread(error: Mapping[str, float | None]) -> list[str]:
        return [
            figure(None if (x := error[key]) is None else x * scale, ".4f")
            for key, scale in scales.items()
        ]

    yield Table(
        ["Error in %", "Runs", "Mean", "Median", "Variance", "Max", "Min"],
        [[row["model"], str(row["runs"]), *spread(row["error"])] for row in result["rows"]],
    )
    if result["tests"]:
        yield Table(
            ["Better", "Worse", "By", "Test", "p"],
            [
                [
                    t["better"],
                    t["worse"],
                    figure(t["difference"], ".3%"),
                    _TEST_NAMES[t["test"]],
                    figure(t["p_value"], ".2g"),
                ]
                for t in result["tests"]
            ],
        )
        yield ""
        yield "These tests are about other seeds on this stream, and not about other data."
