"""The view of `study`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.cost_chart import cost_chart, points
from driftrader.backtests.reports.tables import (
    COUNT,
    Table,
    table_of,
)
from driftrader.backtests.reports.view import Chart, Section, View

if TYPE_CHECKING:
    from driftrader.backtests.studies.result import Study

_ALARMS = 40_000  # For the whole page.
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


def study_view(result: "Study") -> View:
    summary = result.to_dict()
    closes = (
        f"{summary['start']} to {summary['end']}, {summary['bars']:,} closes, "
        f"{result.settings['protocol']} protocol"
    )
    table = Section("All configurations", [_study_table(summary)], "Click a heading to sort.")
    return View(
        title="Study of forecast error and cost",
        heading=[result.data.source, closes],
        verdict=_describe_findings(summary),
        sections=[partial(_chart_sections, result), table],
    )


def _study_table(summary: Mapping[str, Any]) -> Table:
    rows = summary["rows"]
    columns = {
        key: column
        for key, column in _COLUMNS.items()
        if any(row.get(key) is not None for row in rows)
    }
    marked = (row | {"name": f"{'*' if row['equivalent'] else ' '} {row['name']}"} for row in rows)
    return table_of("  Learner, detector, input", "name", columns, marked)


def _describe_findings(summary: Mapping[str, Any]) -> list[str]:
    bounds = summary["bounds"]
    learners = ", ".join(dict.fromkeys(row["learner"] for row in summary["equivalent"]))
    best = ", ".join(f"{pair['detector']} on {pair['input']}" for pair in summary["best"])
    return [
        f"Error bounds: {bounds['lower']:{_ERROR}} with every direction right, "
        f"{bounds['upper']:{_ERROR}} with every one wrong.",
        f"Equivalent (*): {len(summary['equivalent']):,} of {len(summary['rows']):,} are within "
        f"{summary['settings']['k']:g} times the least error.",
        f"Best set, for {learners or 'no learner'}: {best or 'none'}.",
    ]


def _chart_sections(result: "Study") -> Iterator[Section]:
    scored = result.rows[result.rows["status"] == "ok"]
    if len(scored):
        yield Section(
            "Error against cost",
            [_cost_chart(result, scored)],
            "A point for each configuration: lower is more accurate, and further left is "
            "quicker. Filled points are equivalent to the best. Both scales are logarithmic.",
        )
        yield Section(
            "Error over time",
            [_window_chart(result, list(scored.index))],
            "The MAPE of each stretch of bars, drawn at its end, and the alarms that began a "
            "retraining. Both are of the first run.",
        )
    if watched := [name for name in scored.index if name in result.evidence]:
        evidence, span = result.evidence[watched], result.closes.index
        yield charts.evidence_section(evidence, result.alarm_levels, span)


def _cost_chart(result: "Study", scored: pd.DataFrame) -> Chart:
    drawn = [
        points(str(learner), number, rows["seconds"], rows["mape"], rows["equivalent"])
        for number, (learner, rows) in enumerate(scored.groupby("learner", sort=False))
    ]
    span = pd.Index([scored["seconds"].min(), scored["seconds"].max()])
    drawn += [
        traces.level("every direction wrong", result.bounds["upper"], span),
        traces.level("every direction right", result.bounds["lower"], span, "dot"),
    ]
    return cost_chart(drawn, {"title": {"text": "MAPE"}, **charts.LOG_AXIS})


def _window_chart(result: "Study", names: list[str]) -> Chart:
    """One configuration at a time, beside the one with the least error."""
    span, most = result.closes.index, min(traces.MOST_MARKS, max(50, _ALARMS // len(names)))
    best = traces.line(f"least error: {names[0]}", result.windows[names[0]], color=traces.GREY)
    # The menu opens on the best one whose alarms make a difference.
    telling = (n for n in names if len(result.alarms[n]) and not n.startswith("yc "))
    names = list(dict.fromkeys([next(telling, names[0]), *names]))
    drawn = [best]
    for position, name in enumerate(names):
        error = traces.line(name, result.windows[name], color=traces.BLUE)
        alarms = traces.ticks("alarms", result.alarms[name], span, most)
        drawn += traces.for_choice(position, [error, alarms])
    axis = {"title": {"text": "MAPE"}, "rangemode": "tozero", "hoverformat": ".5f"}
    return replace(charts.timeline(drawn, span, axis, 340), choices=names)
