"""The charts of `evaluate`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from driftrader.backtests.evaluation.scoring import WINDOW
from driftrader.backtests.reports import charts, thinning, traces
from driftrader.backtests.reports.cost_chart import cost_chart, points
from driftrader.backtests.reports.view import Chart, Section

if TYPE_CHECKING:
    from driftrader.backtests.evaluation.result import Evaluation

_ERROR_AXIS = charts.SHARE_AXIS | {"title": {"text": "error"}}
_MOST_WINDOWS = 2500


def chart_sections(result: "Evaluation") -> Iterator[Section]:
    span = pd.RangeIndex(len(result.data.labels) + 1)
    averaged = " Both are means over the runs." if result.settings["runs"] > 1 else ""
    yield Section(
        "Error against cost",
        [_cost_chart(result)],
        "Lower is more accurate, and further left is quicker. A hollow point is a model that "
        "gave no answer on over 1% of the rows, which its error leaves out.",
    )
    yield Section(
        "Error over time",
        _window_charts(result, span),
        f"The error in each {WINDOW} rows, drawn at their end, and below it the drifts that "
        f"each model counted in them.{averaged}"
        + charts.describe_thinning(len(result.windows), _MOST_WINDOWS),
    )
    if len(result.evidence.columns):
        settings = result.settings["models"]
        levels = {n: -math.log10(one["delta"]) for n, one in settings.items() if "delta" in one}
        more = " This is the first run. An ensemble shows the member that has the most."
        evidence = result.evidence.set_axis(span[1:])
        yield charts.evidence_section(evidence, levels, span, more)


def _cost_chart(result: "Evaluation") -> Chart:
    figures, drawn = result.summary, []
    for number, name in enumerate(figures.index):
        row = figures.loc[[name]]
        drawn.append(
            points(name, number, row["seconds"], 1 - row["accuracy"], row["coverage"] >= 0.99)
        )
    span = pd.Index([figures["seconds"].min() / 1.5, figures["seconds"].max() * 1.5])
    drawn.append(traces.level("always the majority class", 1 - result.majority_accuracy, span))
    return cost_chart(drawn, _ERROR_AXIS)


def _window_charts(result: "Evaluation", span: "pd.Index[int]") -> list[Chart]:
    errors, drifts = [], []
    for number, name in enumerate(map(str, result.windows)):
        errors.append(
            traces.line(name, result.windows[name], _MOST_WINDOWS, **traces.style_of(number))
        )
        if name in result.drifts:
            counts = result.drifts[name]
            kept = counts.iloc[thinning.extremes(np.asarray(counts, np.float64), _MOST_WINDOWS)]
            marker = {"color": traces.colour_of(number), "symbol": traces.symbol_of(number)}
            dots = {"mode": "markers", "marker": marker}
            drifts.append(traces.line(name, kept[np.asarray(kept > 0)]) | dots)
    drawn = [charts.timeline(errors, span, _ERROR_AXIS | {"rangemode": "tozero"}, 360)]
    if any(trace["x"] for trace in drifts):
        axis = {"title": {"text": "drifts"}, "rangemode": "tozero"}
        drawn.append(charts.timeline(drifts, span, axis, 220))
    return drawn
