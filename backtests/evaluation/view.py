"""The view of `evaluate`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from driftrader.backtests.evaluation.charts import chart_sections
from driftrader.backtests.reports.tables import COUNT, PERCENT, Table, figure, table_of
from driftrader.backtests.reports.view import Section, View

if TYPE_CHECKING:
    from driftrader.backtests.evaluation.result import Evaluation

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


def evaluation_view(result: "Evaluation") -> View:
    summary = result.to_dict()
    models, *details = _parts(summary)
    stream = (
        f"{summary['samples']:,} rows, {len(summary['data']['features']):,} features, "
        f"{len(summary['data']['classes'])} classes"
    )
    return View(
        title="Classifiers on a stream",
        heading=[result.data.source, stream],
        verdict=[partial(_outcome, summary)],
        sections=[
            Section("Figures", [models]),
            partial(chart_sections, result),
            Section("Counts and tests", details),
        ],
    )


def _parts(summary: Mapping[str, Any]) -> Iterator[Table | str]:
    """The models' table, and then whatever else was measured."""
    rows = summary["rows"]
    majority = {
        "model": f"always {summary['majority_class']}",
        "accuracy": summary["majority_accuracy"],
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
    for name, sizes in summary["ensemble_sizes"].items():
        yield table_of(f"Members ({name})", "size", _SIZE_COLUMNS, sizes)
    if summary["z_tests"]:
        tests = [
            test | {"pair": f"{test['better']} > {test['worse']}"} for test in summary["z_tests"]
        ]
        yield table_of("Z test of accuracy", "pair", _Z_COLUMNS, tests)
    if summary["settings"]["runs"] > 1:
        yield from _parts_on_runs(summary)


def _parts_on_runs(summary: Mapping[str, Any]) -> Iterator[Table | str]:
    scales = {"mean": 100, "median": 100, "var": 100**2, "max": 100, "min": 100}

    def spread(error: Mapping[str, float | None]) -> list[str]:
        return [
            figure(None if (x := error[key]) is None else x * scale, ".4f")
            for key, scale in scales.items()
        ]

    yield Table(
        ["Error in %", "Runs", "Mean", "Median", "Variance", "Max", "Min"],
        [[row["model"], str(row["runs"]), *spread(row["error"])] for row in summary["rows"]],
    )
    if summary["tests"]:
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
                for t in summary["tests"]
            ],
        )
        yield "These tests are about other seeds on this stream, and not about other data."


def _outcome(summary: Mapping[str, Any]) -> str:
    majority = (
        f"Always answering {summary['majority_class']} has "
        f"{figure(summary['majority_accuracy'], PERCENT)}."
    )
    answering = [row for row in summary["rows"] if row["accuracy"] is not None]
    if not answering:
        return f"No model gave an answer. {majority}"
    best = max(answering, key=lambda row: row["accuracy"])
    return (
        f"The highest accuracy is that of {best['model']}: {figure(best['accuracy'], PERCENT)}, "
        f"on the {best['coverage']:.1%} of rows that it answered. {majority}"
    )
