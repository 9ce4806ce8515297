"""Prices under a signal's lines, as `run` and `signals` show them."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.reports import charts, thinning, traces
from driftrader.backtests.reports.view import Section, Trace
from driftrader.detectors.base import BEAR, BULL, FLAT, REGIME_NAMES
from driftrader.signals.labels import UNLABELLED_NAME
from driftrader.signals.regime_model import EVIDENCE

REGIME_COLOURS = {BULL: traces.SKY, FLAT: traces.PALE, BEAR: traces.ORANGE}
MERGED = " Changes are too many to draw, so each stretch shows its most frequent label."
_DIRECTION_NAMES = {BULL: "up", BEAR: "down"}
_LABELS_ONLY = " The regimes only label the market: the trades and alarms are the model's."
_LABEL_COLOURS = (
    traces.SKY,
    traces.ORANGE,
    traces.GREEN,
    traces.PINK,
    "#f0e442",
    traces.BLUE,
    traces.VERMILION,
    "#332288",
    "#999933",
    "#882255",
)
_SHADE = "47"  # Opacity, as the last two digits of a colour.


def regime_colours(names: Collection[str]) -> dict[str, str]:
    """Labels of a user's own take the colours that bull, flat and bear leave."""
    usual = {REGIME_NAMES[kind]: one for kind, one in REGIME_COLOURS.items()} | {
        UNLABELLED_NAME: traces.GREY
    }
    if set(names) <= {*_DIRECTION_NAMES.values(), UNLABELLED_NAME}:
        usual |= {name: REGIME_COLOURS[kind] for kind, name in _DIRECTION_NAMES.items()}
    taken = [usual[name] for name in names if name in usual]
    free = [one for one in _LABEL_COLOURS if one not in taken]
    others = sorted(set(names) - set(usual))
    return usual | {name: free[number % len(free)] for number, name in enumerate(others)}


def price_axis(closes: "pd.Series[float]") -> dict[str, Any]:
    return charts.LOG_AXIS if not (closes <= 0).any() else charts.AMOUNT_AXIS


def price_section(bars: pd.DataFrame, trades: Sequence[Trace] = ()) -> Section:
    """`bars` has the `close` and the signal's lines."""
    span, closes = bars.index, bars["close"]
    shaded = "regime" if "regime" in bars else "direction"
    shading, merged = _shading(bars[shaded], REGIME_NAMES if "regime" in bars else _DIRECTION_NAMES)
    drawn = [*shading, traces.line("close", closes, color=traces.INK, width=1.1)]
    if "forecast" in bars and "last" not in bars:  # Else it is of another series.
        forecast = traces.line("forecast of the next close", bars["forecast"], color=traces.PINK)
        drawn.append(forecast | {"visible": "legendonly"})
    drawn += trades
    if "drift" in bars:
        drawn.append(traces.ticks("alarms", span[bars["drift"] > 0], span))
    axis = price_axis(closes)
    scale = ", on a log scale" if "type" in axis else ""
    caption = f"The close{scale}, shaded by the {shaded} as it was known at the time."
    if "regime" in bars and "direction" in bars and not bars["regime"].isin(["up", "down"]).any():
        caption += _LABELS_ONLY
    elif "volatility" in bars:
        caption += " The regimes only label the market: the trades follow its volatility."
    if merged:
        caption += MERGED
    caption += charts.describe_thinning(len(bars))
    return Section("Price", [charts.timeline(drawn, span, axis, 380)], caption)


def _shading(labels: "pd.Series[Any]", names: Mapping[int, str]) -> tuple[list[Trace], bool]:
    colours = REGIME_COLOURS
    if not pd.api.types.is_numeric_dtype(labels):
        names = dict(enumerate(sorted(labels.dropna().unique())))
        colours = dict(enumerate(map(regime_colours(names.values()).__getitem__, names.values())))
        labels = labels.map({name: code for code, name in names.items()})
    starts, values, merged = thinning.spells(np.asarray(labels, np.float64), traces.MOST_SPELLS)
    edges = traces.positions(labels.index[np.r_[starts, len(labels) - 1]])
    values = np.r_[values, values[-1]]
    shading = [
        {
            "name": traces.plain(name),
            "x": edges,
            "y": (values == kind).astype(int).tolist(),
            "yaxis": "y2",
            "mode": "lines",
            "line": {"shape": "hv", "width": 0},
            "fill": "tozeroy",
            "fillcolor": colours[kind] + _SHADE,
            "hoverinfo": "skip",
        }
        for kind, name in names.items()
        if kind in values
    ]
    return shading, merged


def line_sections(bars: pd.DataFrame, signal: Mapping[str, Any]) -> list[Section]:
    """For the lines that only some signals have. `signal` is its settings."""
    sections, span = [], bars.index
    if EVIDENCE in bars:
        levels = {EVIDENCE: -math.log10(signal["delta"])} if "delta" in signal else {}
        sections.append(charts.evidence_section(bars[[EVIDENCE]], levels, span))
    if "probability" in bars:
        name = f"probability of {'a rise' if 'direction' in bars else 'bear'}"
        line = traces.line(name, bars["probability"], color=traces.BLUE, width=1)
        chart = charts.timeline(
            [line, traces.level("even", 0.5, span)], span, charts.SHARE_AXIS, 240
        )
        caption = f"The model's, at each close.{charts.describe_thinning(len(bars))}"
        sections.append(Section("Probability", [chart], caption))
    if "forecast" in bars:
        last = bars["last" if "last" in bars else "close"]
        change = bars["forecast"] / last.where(last > 0) - 1
        line = traces.line("forecast change", change, color=traces.BLUE, width=1)
        caption = f"The next close against this one.{charts.describe_thinning(len(bars))}"
        chart = charts.timeline([line], span, charts.SHARE_AXIS, 240)
        sections.append(Section("Forecast", [chart], caption))
    if "volatility" in bars:
        lines = [
            traces.line("yearly volatility", bars["volatility"], color=traces.ORANGE, width=1),
            traces.line("target weight", bars["target"], color=traces.BLUE, width=1, shape="hv"),
        ]
        caption = f"As each was known at the close.{charts.describe_thinning(len(bars))}"
        chart = charts.timeline(lines, span, charts.SHARE_AXIS, 240)
        sections.append(Section("Volatility", [chart], caption))
    return sections
