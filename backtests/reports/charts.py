"""The kinds of chart that the pages share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.reports import thinning
from driftrader.backtests.reports.traces import (
    BLUE,
    INK,
    MOST_POINTS,
    MOST_SPELLS,
    for_choice,
    level,
    line,
    plain,
    positions,
)
from driftrader.backtests.reports.view import Chart, Section, Trace

SHARE_AXIS = {"tickformat": ",.4~%", "hoverformat": ",.4~%"}
AMOUNT_AXIS = {"tickformat": ",.12~g", "hoverformat": ",.8~g"}
LOG_AXIS = AMOUNT_AXIS | {"type": "log", "minorloglabels": "complete"}
_AXIS = {"gridcolor": "#e9ecef", "zerolinecolor": "#aab2bb", "automargin": True}
_LANE_HEIGHT, _LONGEST_LANE_NAME = 18, 60
_POINTS_OF_EVIDENCE = 30_000
_LANES_IN_VIEW, _HALF_BAND = 30, 0.375
_MOST_BREAKS = 30  # Each slows the drawing, and over more sessions the nights hardly show.


def chart(traces: list[Trace], x: Mapping[str, Any], y: Mapping[str, Any], height: int) -> Chart:
    x, y = _with_few_ticks(x, traces, "x"), _with_few_ticks(y, traces, "y")
    layout = {
        "height": height,
        "margin": {"l": 76, "r": 16, "t": 30, "b": 30},
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "xaxis": {**_AXIS, "zeroline": False, **x},
        "yaxis": {**_AXIS, **y},
    }
    if any(trace.get("yaxis") == "y2" for trace in traces):
        # For shading and ticks: from 0 at the foot to 1 at the top, and behind the lines.
        layout["yaxis2"] = {"range": [0, 1], "visible": False, "fixedrange": True}
        layout["yaxis"] = {**_AXIS, **y, "overlaying": "y2", "tickmode": "auto"}
    return Chart(traces, layout)


def _with_few_ticks(axis: Mapping[str, Any], traces: list[Trace], key: str) -> Mapping[str, Any]:
    """Given room for more, Plotly labels a log axis at every digit, and the labels collide."""
    if axis.get("type") != "log":
        return axis
    values = [v for trace in traces if "yaxis" not in trace for v in trace[key] if v and v > 0]
    decades = math.log10(max(values, default=1) / min(values, default=1))
    return {**axis, "nticks": 4 if decades < 0.8 else min(6, max(3, int(decades / 0.4)))}


def timeline(
    traces: list[Trace], span: "pd.Index[Any]", y: Mapping[str, Any], height: int = 320
) -> Chart:
    """Along times or row numbers. Charts over the same span zoom together."""
    ends = positions(span[[0, -1]])
    x: dict[str, Any] = {"type": "linear", "tickformat": ",d", "title": {"text": "row"}}
    if isinstance(span, pd.DatetimeIndex):
        x = {"type": "date", "hoverformat": _time_format(span), **_without_gaps(span)}
    if len(span) > 1:
        x["range"] = ends
    return replace(chart(traces, x, y, height), zooms_with=str(ends))


def _without_gaps(times: pd.DatetimeIndex) -> dict[str, Any]:
    """Axis settings that cut the nights out of a few sessions, or else only the huge gaps."""
    steps = np.diff(times.to_numpy()) / np.timedelta64(1, "ms")
    if times.is_normalized or not len(steps):
        return {}
    bar = float(np.median(steps))
    gaps = np.flatnonzero(steps > max(10 * bar, pd.Timedelta(hours=1) / pd.Timedelta("1ms")))
    if len(gaps) > _MOST_BREAKS:
        gaps = gaps[steps[gaps] > steps.sum() / _MOST_BREAKS]
    starts = positions(times[gaps] + pd.Timedelta(milliseconds=bar))
    breaks = [
        {"values": [start], "dvalue": length}
        for start, length in zip(starts, (steps[gaps] - bar).tolist(), strict=True)
    ]
    title = {"text": "long gaps between bars are left out", "font": {"size": 11}}
    axis: dict[str, Any] = {"rangebreaks": breaks, "title": title} if breaks else {}
    if steps[gaps].sum() > 0.9 * steps.sum():  # Plotly's own ticks would all fall in the gaps.
        ticks = positions(times[len(times) // 8 :: max(1, len(times) // 4)])
        axis |= {"tickvals": ticks, "tickformat": "%H:%M<br>%Y-%m-%d"}
    return axis


def _time_format(times: pd.DatetimeIndex) -> str:
    return "%Y-%m-%d" if times.is_normalized else "%Y-%m-%d %H:%M:%S"


def describe_thinning(points: int, most: int = MOST_POINTS) -> str:
    if points <= most:
        return ""
    return f" The {points:,} points of a line are thinned, keeping each stretch's high and low."


def equity_lines(
    name: str, equity: "pd.Series[float]", most: int = MOST_POINTS, **style: Any
) -> list[Trace]:
    """Zero has no place on a log scale, so ruin is a cross at the last equity before it."""
    alive = equity.where(equity > 0)
    lived = alive.loc[: alive.last_valid_index()]
    traces = [line(name, lived, most, **style)]
    if len(lived) < len(equity):
        cross = {"symbol": "x", "size": 11, "color": style["color"]}
        traces.append(line(f"{name}: last close before ruin", lived.tail(1)) | {"marker": cross})
    return traces


def lane_axis(names: Sequence[str]) -> dict[str, Any]:
    """A lane for each name, the first at the top. Numbered, so that no name is read as a date."""
    half = _LONGEST_LANE_NAME // 2
    short = (f"{n[:half]}…{n[-half:]}" if len(n) > _LONGEST_LANE_NAME else n for n in names)
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [f"{plain(name)} " for name in short],
        "tickfont": {"size": 11},
        "range": [len(names) - 0.4, -0.6],
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


def lanes(
    labels: pd.DataFrame,
    end: pd.Timestamp,
    kinds: Mapping[float, tuple[str, str]],
    most: int = MOST_SPELLS,
) -> tuple[Chart, bool]:
    """A band for each column, and whether short spells were merged.

    A label lasts until the next, or until `end`. `kinds` has each one's name and colour.
    """
    edges = pd.DatetimeIndex(labels.index).append(pd.DatetimeIndex([end]))
    names = list(map(str, labels))
    found = [thinning.spells(column.to_numpy(float), most) for _, column in labels.items()]
    bands: dict[float, Trace] = {
        kind: {
            "name": plain(name),
            "x": [],
            "y": [],
            "mode": "lines",
            "line": {"shape": "hv", "width": 0, "color": colour},
            "fill": "toself",
            "fillcolor": colour,
            "hoveron": "points",
            "hovertemplate": "%{x}",
        }
        for kind, (name, colour) in kinds.items()
    }
    # One outline for all of a lane's spells of a kind: a shape for each takes far longer to draw.
    for lane, (starts, values, _) in enumerate(found):
        times = positions(edges[np.r_[starts, len(labels)]])
        top, foot = lane - _HALF_BAND, lane + _HALF_BAND
        for kind, band in bands.items():
            corners = [times[i + end] for i in np.flatnonzero(values == kind) for end in (0, 1)]
            if corners:
                band["x"] += [corners[0], *corners, None]
                band["y"] += [foot, *[top, foot] * (len(corners) // 2), None]
    drawn = timeline([*bands.values()], edges, lane_axis(names), 70 + _LANE_HEIGHT * len(names))
    drawn.layout["legend"]["y"] = 1
    if len(names) > _LANES_IN_VIEW:  # The times go where the best rows are.
        drawn.layout["xaxis"]["side"] = "top"
        drawn.layout["margin"]["t"] = 60
        drawn.layout["legend"] |= {"yref": "container", "yanchor": "top"}
    width = 240 + 6 * min(_LONGEST_LANE_NAME, max(map(len, names)))
    return replace(drawn, least_width=width), any(merged for *_, merged in found)


def evidence_section(
    evidence: pd.DataFrame, alarm_levels: Mapping[str, float], span: "pd.Index[Any]", more: str = ""
) -> Section:
    """One martingale at a time, with the level at which it alarms."""
    most = min(MOST_POINTS, max(500, _POINTS_OF_EVIDENCE // evidence.shape[1]))
    names, traces = list(map(str, evidence)), []
    for position, name in enumerate(names):
        shown = [line(name, evidence[name], most, color=BLUE)]
        if name in alarm_levels:
            shown.append(level("alarm level", alarm_levels[name], span))
        traces += for_choice(position, shown)
    axis = {"title": {"text": "log10 of the martingale"}, "hoverformat": ".3f"}
    return Section(
        "The martingale's evidence",
        [replace(timeline(traces, span, axis, 280), choices=names)],
        "How much a bet that something has changed has won: 2 is a hundredfold. It starts afresh "
        f"after an alarm.{more}{describe_thinning(len(evidence), most)}",
    )
