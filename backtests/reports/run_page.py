"""The report of `run`."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from driftrader.backtests.cli import display
from driftrader.backtests.cli.tables import figure
from driftrader.backtests.reports import charts, signal_charts, traces
from driftrader.backtests.reports.grids import grid
from driftrader.backtests.reports.page import Cell, Chart, Grid, Headline, Page, Section, Trace
from driftrader.backtests.reports.returns import drawdown, period_returns
from driftrader.backtests.result import BacktestResult
from driftrader.detectors.base import REGIME_NAMES

_HELD = "buy-and-hold"
_HEADLINES = ("total_return", "annual_return", "sharpe", "max_drawdown", "trades")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FULL_COLOUR = {"M": 0.1, "Y": 0.35}  # The return at which a cell's colour is strongest.
_CROWDED = 300  # Trades.


def run_page(result: BacktestResult) -> Page:
    summary, bars = result.to_dict(), result.bars
    direction = display.describe_direction(summary["direction"]) if result.direction else []
    return Page(
        title=result.name,
        subtitles=[result.data.source, display.describe_window(summary, summary["settings"])],
        summary=summary,
        verdict=[*display.describe_mishaps(summary), _outcome(summary), *direction],
        is_alarming=result.ruined,
        headlines=[_headline(summary, key) for key in _HEADLINES],
        sections=[
            signal_charts.price_section(bars, _trade_marks(result)),
            *_equity_sections(result),
            *signal_charts.line_sections(bars, summary["settings"]["signal"]),
            Section(
                "Profit by regime",
                [_profit_chart(result.regimes), grid(display.regime_table(summary))],
                "Profit goes to the latest regime that could have been acted on.",
            ),
            Section(
                "Returns by month and year",
                [_calendar(bars)],
                "After costs. The first and the last month and year may be partial.",
            ),
            Section("All figures", [grid(display.metric_table(summary))]),
        ],
    )


def _headline(summary: Mapping[str, Any], key: str) -> Headline:
    label, form = display.METRICS[key]
    ours, held = (figure(summary[side][key], form) for side in ("strategy", "benchmark"))
    return Headline(label, ours, f"{_HELD} {held}")


def _outcome(summary: Mapping[str, Any]) -> str:
    _, ours, held = _headline(summary, "total_return")
    subject = "It" if summary["strategy"]["trades"] else "It never traded, and"
    return f"{subject} returned {ours}, against {held.removeprefix(_HELD).strip()} for {_HELD}."


def _trade_marks(result: BacktestResult) -> list[Trace]:
    trades = result.trades
    size = 5 if len(trades) > _CROWDED else 9
    sides = {"buy": ("triangle-up", traces.BLUE), "sell": ("triangle-down", traces.VERMILION)}
    return [
        traces.marks(
            f"{side}s",
            trades["price"][trades["side"] == side],
            result.bars.index,
            symbol=symbol,
            color=colour,
            size=size,
        )
        for side, (symbol, colour) in sides.items()
    ]


def _equity_sections(result: BacktestResult) -> list[Section]:
    bars, span = result.bars, result.bars.index
    sides = [(_HELD, bars["benchmark"], traces.GREY), (result.name, bars["equity"], traces.BLUE)]
    curves = [
        t for name, one, colour in sides for t in charts.equity_lines(name, one, color=colour)
    ]
    depths = [
        traces.line(name, drawdown(one), color=colour, width=1)
        | {"fill": "tozeroy", "fillcolor": f"{colour}26"}
        for name, one, colour in sides
    ]
    thinned = charts.describe_thinning(len(bars))
    return [
        Section(
            "Equity",
            [charts.timeline(curves, span, charts.LOG_AXIS)],
            f"After costs, on a log scale.{thinned}",
        ),
        Section(
            "Drawdown",
            [charts.timeline(depths, span, charts.SHARE_AXIS, 230)],
            f"The fall from the highest equity so far.{thinned}",
        ),
    ]


def _profit_chart(regimes: pd.DataFrame) -> Chart:
    colours = {REGIME_NAMES[kind]: one for kind, one in signal_charts.REGIME_COLOURS.items()}
    bars = {
        "type": "bar",
        "name": "profit",
        "orientation": "h",
        "x": traces.numbers(regimes["pnl"]),
        "y": list(range(len(regimes))),
        "marker": {"color": [colours.get(name, traces.GREY) for name in regimes.index]},
        "hovertemplate": "%{x:,.2f}<extra></extra>",
        "showlegend": False,
    }
    x = charts.AMOUNT_AXIS | {"zeroline": True}
    return charts.chart([bars], x, charts.lane_axis(list(regimes.index)), 170)


def _calendar(bars: pd.DataFrame) -> Grid:
    monthly = period_returns(bars["equity"], "M")
    months = pd.PeriodIndex(monthly.index)
    cells = {(m.year, m.month): _shaded(one, "M") for m, one in zip(months, monthly, strict=True)}
    ours, held = (period_returns(bars[side], "Y") for side in ("equity", "benchmark"))
    rows = [
        [
            Cell(str(year)),
            *(cells.get((year, month + 1), Cell("")) for month in range(len(_MONTHS))),
            *(_shaded(one, "Y") for one in yearly),
        ]
        for year, *yearly in zip(pd.PeriodIndex(ours.index).year, ours, held, strict=True)
    ]
    return Grid(["", *_MONTHS, "Year", _HELD], rows)


def _shaded(value: float, period: str) -> Cell:
    form = "z,.1%"
    if not math.isfinite(value):
        return Cell(figure(None, form))
    opacity = round(190 * min(1.0, abs(value) / _FULL_COLOUR[period]))
    colour = traces.SKY if value > 0 else traces.ORANGE
    return Cell(figure(value, form), colour=f"{colour}{opacity:02x}")
