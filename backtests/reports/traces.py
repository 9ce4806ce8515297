"""Lines, marks and bands in Plotly's schema, thinned, and with names kept as text."""

import html
import math
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.reports import thinning
from driftrader.backtests.reports.tables import printable
from driftrader.backtests.reports.view import Trace
from driftrader.data_feeds.times import format_times

MOST_POINTS, MOST_MARKS, MOST_SPELLS = 10_000, 1000, 1500

# Okabe and Ito's, which colour-blind readers can tell apart. No chart sets red against green.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
SKY, VERMILION = "#56b4e9", "#d55e00"
INK, GREY, PALE = "#1d2733", "#7b8591", "#ccd1d7"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION)
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star")


def plain(name: object) -> str:
    """Plotly reads tags, entities and %{...} in any text, and shows their entities as typed."""
    return html.escape(printable(str(name)), quote=False).replace("%", "&#37;")


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def style_of(number: int) -> dict[str, Any]:
    """For one of several lines. Dashes take over when the colours run out."""
    return {"color": colour_of(number), "dash": _DASHES[number // len(COLOURS) % len(_DASHES)]}


def symbol_of(number: int) -> str:
    return _SYMBOLS[number % len(_SYMBOLS)]


def positions(index: "pd.Index[Any]") -> list[Any]:
    """Times go as text: Plotly would shift numbers into the reader's time zone."""
    found: list[Any] = (
        format_times(index) if isinstance(index, pd.DatetimeIndex) else index
    ).tolist()
    return found


def numbers(values: Any) -> list[float | None]:
    return [one if math.isfinite(one) else None for one in np.asarray(values, float).tolist()]


def line(name: str, series: "pd.Series[float]", most: int = MOST_POINTS, **style: Any) -> Trace:
    kept = series.iloc[thinning.extremes(np.asarray(series, np.float64), most)]
    return {
        "name": plain(name),
        "x": positions(kept.index),
        "y": numbers(kept),
        "mode": "lines" if kept.count() > 1 else "markers",
        "line": {"width": 1.4, **style},
    }


def level(name: str, value: float, span: "pd.Index[Any]", dash: str = "dash") -> Trace:
    """A horizontal line from the first to the last of `span`."""
    return line(name, pd.Series(value, span[[0, -1]]), color=GREY, dash=dash, width=1)


def marks(
    name: str,
    events: "pd.Series[float]",
    span: "pd.Index[Any]",
    most: int = MOST_MARKS,
    **marker: Any,
) -> Trace:
    """The legend counts them, and says if only some are drawn."""
    kept = events.iloc[thinning.spaced(span.searchsorted(events.index), len(span), most)]
    count = f"{len(events):,}"
    if len(kept) < len(events):
        count = f"{len(kept):,} of {count}"
    return {
        "name": f"{plain(name)} ({count})",
        "x": positions(kept.index),
        "y": numbers(kept),
        "mode": "markers",
        "marker": marker,
    }


def ticks(
    name: str, times: "pd.Index[Any]", span: "pd.Index[Any]", most: int = MOST_MARKS
) -> Trace:
    """Marks along the foot of a chart."""
    stroke = {"color": INK, "width": 1}
    trace = marks(name, pd.Series(0.02, times), span, most, symbol="line-ns", size=9, line=stroke)
    return trace | {"yaxis": "y2", "hovertemplate": f"%{{x}}<extra>{plain(name)}</extra>"}


def for_choice(position: int, traces: list[Trace]) -> list[Trace]:
    """The traces, shown only while that entry of their chart's menu is chosen."""
    return [trace | {"meta": position} for trace in traces]
