"""Error against seconds, as `study` and `evaluate` show it."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.view import Chart, Trace


def points(
    name: str,
    number: int,
    seconds: "pd.Series[float]",
    errors: "pd.Series[float]",
    filled: Iterable[bool],
) -> Trace:
    """The `number`th group of points, each of which is named by its index."""
    symbol = traces.symbol_of(number)
    return {
        "name": traces.plain(name),
        "x": traces.numbers(seconds),
        "y": traces.numbers(errors),
        "text": list(map(traces.plain, errors.index)),
        "mode": "markers",
        "marker": {
            "color": traces.colour_of(number),
            "symbol": [symbol if one else f"{symbol}-open" for one in filled],
            "size": 10,
            "opacity": 0.85,
        },
        "hovertemplate": "%{text}<br>error %{y}<br>%{x:.3~g} s<extra></extra>",
    }


def cost_chart(drawn: list[Trace], error_axis: Mapping[str, Any]) -> Chart:
    return charts.chart(drawn, {"title": {"text": "seconds"}, **charts.LOG_AXIS}, error_axis, 400)
