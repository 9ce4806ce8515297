"""The charts and words that the pages of a universe share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.view import Section

_MOST_DOTS, _POINTS_OF_SHARES, _MOST_ROWS = 20_000, 30_000, 40
_SPREAD = 0.3  # Of a lane, over which its dots are scattered.
_OUTLIERS = 0.005  # At each end, the share of dots that may lie outside the first view.


def describe_portfolio(markets: int, rebalance: str) -> str:
    how = "never rebalanced" if rebalance == "never" else f"rebalanced {rebalance}"
    return f"A portfolio of {markets:,} markets in equal parts, {how}."


def lead_section(leads: pd.DataFrame, rival: str) -> Section:
    """`leads` has a column for each row, with its lead in the Sharpe ratio on each market."""
    count, leads = leads.shape[1], leads.iloc[:, :_MOST_ROWS]
    shown = leads.iloc[:: -(-leads.size // _MOST_DOTS) or 1]
    names = [traces.plain(name) for name in shown.index]
    scatter = np.random.default_rng(0).uniform(-_SPREAD, _SPREAD, len(shown)).round(2)
    size = 7 if len(shown) <= 60 else 4
    dots = [
        {
            "name": traces.plain(name),
            "x": traces.numbers(column.round(3)),
            "y": traces.numbers((lane + scatter).round(2)),
            "text": names,
            "mode": "markers",
            "marker": {"color": traces.BLUE, "size": size, "opacity": 0.5},
            "hovertemplate": "%{text}: %{x:+.2f}",
            "showlegend": False,
        }
        for lane, (name, column) in enumerate(shown.items())
    ]
    medians = {
        "name": "median",
        "x": traces.numbers(leads.median().round(3)),
        "y": list(range(leads.shape[1])),
        "mode": "markers",
        "marker": {
            "symbol": "line-ns",
            "size": 16,
            "line": {"color": traces.VERMILION, "width": 3},
        },
        "hovertemplate": "%{x:+.2f}",
    }
    x: dict[str, Any] = {"zeroline": True, "title": {"text": f"Sharpe ratio, less that of {rival}"}}
    if len(known := leads.stack().dropna()) > 1 / _OUTLIERS:
        low, high = np.quantile(known, [_OUTLIERS, 1 - _OUTLIERS])
        x["range"] = [min(low, 0) - 0.05, max(high, 0) + 0.05]
    lanes = charts.lane_axis(list(map(str, leads)))
    chart = charts.chart([*dots, medians], x, lanes, 140 + 24 * leads.shape[1])
    caption = f"Each dot is a market. Right of zero, it did better for its risk than {rival}."
    if "range" in x:
        caption += " Double-click to see the furthest too."
    if len(shown) < len(leads):
        caption += f" {len(shown):,} of the {len(leads):,} markets are drawn."
    if count > _MOST_ROWS:
        caption += f" These are the best {_MOST_ROWS} rows."
    return Section("Market by market", [chart], caption)


def bear_sections(shares: "Mapping[str, pd.Series[float]]") -> list[Section]:
    """For the rows that have a label named bear."""
    shares = dict([pair for pair in shares.items() if pair[1].notna().any()][:_MOST_ROWS])
    if not shares:
        return []
    most = min(traces.MOST_POINTS, _POINTS_OF_SHARES // len(shares))
    lines = []
    for position, (name, share) in enumerate(shares.items()):
        line = traces.line(name, share.round(3), most, color=traces.ORANGE, width=1)
        lines += traces.for_choice(position, [line | {"fill": "tozeroy"}])
    span = next(iter(shares.values())).index
    chart = charts.timeline(lines, span, charts.SHARE_AXIS | {"range": [0, 1.02]}, 260)
    caption = "The share of markets whose regime was bear, as it was known at the time."
    caption += charts.describe_thinning(len(span), most)
    return [Section("Markets in a bear regime", [replace(chart, choices=list(shares))], caption)]
