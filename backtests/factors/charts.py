"""The charts of `factors`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from driftrader.backtests.factors.window import BENCHMARK
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.returns import sums_within_decades
from driftrader.backtests.reports.view import Chart, Section, Trace
from driftrader.backtests.reports.wording import STEADY

if TYPE_CHECKING:
    from driftrader.backtests.factors.result import FactorResult

_DIRECTIONS = {1.0: ("forward", traces.BLUE), -1.0: ("contrary", traces.ORANGE)}


def equity_section(result: "FactorResult") -> Section:
    equity = [
        trace | _visibility(result, name)
        for name, style in _styles(result).items()
        for trace in charts.equity_lines(name, result.equity[name], **style)
    ]
    equity += charts.equity_lines(STEADY, result.steady_equity, color=traces.GREY, dash="dot")
    return Section(
        "Equity",
        [charts.timeline(equity, result.equity.index, charts.LOG_AXIS, 400)],
        "Compounded, after costs, on a log scale. Click a faded name to add its line.",
    )


def pick_sections(result: "FactorResult") -> Iterator[Section]:
    caption = "The factor picked for each month. A contrary pick holds it the other way round."
    for method, chosen in result.picks.items():
        if chosen["factor"].notna().any():
            yield Section(f"Picks of {method}", [_pick_chart(result, chosen)], caption)


def _styles(result: "FactorResult") -> dict[str, dict[str, Any]]:
    others = [str(name) for name in result.equity if name != BENCHMARK]
    styles = {name: traces.style_of(number) for number, name in enumerate(others)}
    return styles | {BENCHMARK: {"color": traces.INK}}


def _visibility(result: "FactorResult", name: str) -> dict[str, Any]:
    """The methods show at first, and each factor alone on request."""
    return {"visible": name in (*result.picks, BENCHMARK) or "legendonly"}


def decade_chart(result: "FactorResult") -> Chart:
    returns, span = result.returns, result.equity.index
    decades = pd.DatetimeIndex(returns.index).year // 10
    firsts = np.flatnonzero(np.diff(decades, prepend=0)).tolist()
    drawn: list[Trace] = []
    for name, style in _styles(result).items():
        sums = sums_within_decades(returns[name])
        parts: list[pd.Series[float]] = []
        for first, stop in zip(firsts, [*firsts[1:], len(sums)], strict=True):
            # A gap, and then zero at the close before the decade's first month.
            parts += [pd.Series([np.nan, 0.0], span[[first, first]]), sums.iloc[first:stop]]
        drawn.append(traces.line(name, pd.concat(parts), **style) | _visibility(result, name))
    chart = charts.timeline(drawn, span, charts.SHARE_AXIS, 380)
    rule = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": traces.GREY, "width": 1},
    }
    chart.layout["shapes"] = [rule | {"x0": x, "x1": x} for x in traces.positions(span[firsts[1:]])]
    return chart


def _pick_chart(result: "FactorResult", picks: pd.DataFrame) -> Chart:
    """A month's band runs from the close before it to its own."""
    earned, closes = picks.iloc[:-1], result.equity.index
    held = {
        name: earned["direction"].where(earned["factor"] == name)
        for name in result.data.returns.columns
    }
    labels = pd.DataFrame(held).set_axis(closes[: len(earned)])
    chart, _ = charts.lanes(labels, closes[len(earned)], _DIRECTIONS, most=len(earned))
    return chart
