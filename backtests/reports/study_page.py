"""The report of `study`."""

from dataclasses import replace

import pandas as pd

from driftrader.backtests.cli import study_display as display
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.cost_chart import cost_chart, points
from driftrader.backtests.reports.grids import grid
from driftrader.backtests.reports.page import Chart, Page, Section
from driftrader.backtests.studies.result import Study

_ALARMS = 40_000  # For the whole page.


def study_page(result: Study) -> Page:
    summary = result.to_dict()
    scored, sections = result.rows[result.rows["status"] == "ok"], []
    if len(scored):
        sections += [
            Section(
                "Error against cost",
                [_cost_chart(result, scored)],
                "A point for each configuration: lower is more accurate, and further left is "
                "quicker. Filled points are equivalent to the best. Both scales are logarithmic.",
            ),
            Section(
                "Error over time",
                [_window_chart(result, list(scored.index))],
                "The MAPE of each stretch of bars, drawn at its end, and the alarms that began a "
                "retraining. Both are of the first run.",
            ),
        ]
    if watched := [name for name in scored.index if name in result.evidence]:
        evidence, span = result.evidence[watched], result.closes.index
        sections.append(charts.evidence_section(evidence, result.alarm_levels, span))
    table = grid(display.study_table(summary))
    return Page(
        title="Study of forecast error and cost",
        subtitles=[result.data.source, display.describe_closes(summary)],
        summary=summary,
        verdict=display.describe_findings(summary)[::-1],
        sections=[*sections, Section("All configurations", [table], "Click a heading to sort.")],
    )


def _cost_chart(result: Study, scored: pd.DataFrame) -> Chart:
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


def _window_chart(result: Study, names: list[str]) -> Chart:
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
