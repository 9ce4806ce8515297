"""The charts of `run`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from driftrader.backtests.reports import charts, signal_charts, traces
from driftrader.backtests.reports.returns import drawdown, period_returns
from driftrader.backtests.reports.tables import (
    Cell,
    Table,
    figure,
)
from driftrader.backtests.reports.view import Chart, Section, Trace
from driftrader.backtests.reports.wording import HELD, STEADY, unfiltered_name

if TYPE_CHECKING:
    from driftrader.backtests.single.result import BacktestResult

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FULL_COLOUR = {"M": 0.1, "Y": 0.35}  # The return at which a cell's colour is strongest.
_CROWDED = 300  # Trades.


def chart_sections(result: "BacktestResult") -> Iterator[Section]:
    yield signal_charts.price_section(result.bars, _trade_marks(result))
    yield drawdown_section(result)
    yield from signal_charts.line_sections(result.bars, result.settings["signal"])
    caption = "After costs. The first and the last month and year may be partial."
    yield Section("Returns by month and year", [_calendar(result.bars)], caption)


def _trade_marks(result: "BacktestResult") -> list[Trace]:
    trades = result.trades
    if "asset" in trades:  # Another's prices have no place on this scale.
        trades = trades[trades["asset"] == result.assets.index[0]]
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


def equity_section(result: "BacktestResult") -> Section:
    steady, bars = result.rivals["steady"], result.bars
    curves = charts.equity_lines(STEADY, steady, color=traces.GREEN, dash="dot", width=1.1)
    for name, equity, colour in _sides(result):
        curves += charts.equity_lines(name, equity, color=colour)
    caption = f"After costs, on a log scale.{charts.describe_thinning(len(bars))}"
    return Section("Equity", [charts.timeline(curves, bars.index, charts.LOG_AXIS)], caption)


def drawdown_section(result: "BacktestResult") -> Section:
    depths = [
        traces.line(name, drawdown(equity), color=colour, width=1)
        | {"fill": "tozeroy", "fillcolor": f"{colour}26"}
        for name, equity, colour in _sides(result)
    ]
    chart = charts.timeline(depths, result.bars.index, charts.SHARE_AXIS, 230)
    caption = (
        f"The fall from the highest equity so far.{charts.describe_thinning(len(result.bars))}"
    )
    return Section("Drawdown", [chart], caption)


def _sides(result: "BacktestResult") -> "list[tuple[str, pd.Series[float], str]]":
    """The name, the equity and the colour of each."""
    bars = result.bars
    sides = [(HELD, bars["benchmark"], traces.GREY), (result.name, bars["equity"], traces.BLUE)]
    if "unfiltered" in result.rivals:
        name = unfiltered_name(result.luck, result.settings)
        sides.insert(1, (name, result.rivals["unfiltered"], traces.ORANGE))
    return sides


def profit_chart(regimes: pd.DataFrame) -> Chart:
    colours = signal_charts.regime_colours(regimes.index)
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
    x = charts.AMOUNT_AXIS | {"zeroline": True, "title": {"text": "the strategy's profit"}}
    return charts.chart([bars], x, charts.lane_axis(list(regimes.index)), 100 + 30 * len(regimes))


def weight_chart(weights: pd.DataFrame) -> Chart:
    most = max(500, traces.MOST_POINTS // weights.shape[1])
    lines = [
        traces.line(str(name), column, most, **traces.style_of(number), shape="hv")
        for number, (name, column) in enumerate(weights.items())
    ]
    return charts.timeline(lines, weights.index, charts.SHARE_AXIS, 280)


def _calendar(bars: pd.DataFrame) -> Table:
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
    return Table(["", *_MONTHS, "Year", HELD], rows)


def _shaded(value: float, period: str) -> Cell:
    form = "z,.1%"
    if not math.isfinite(value):
        return Cell(figure(None, form))
    opacity = round(190 * min(1.0, abs(value) / _FULL_COLOUR[period]))
    colour = traces.SKY if value > 0 else traces.ORANGE
    return Cell(figure(value, form), colour=f"{colour}{opacity:02x}")
