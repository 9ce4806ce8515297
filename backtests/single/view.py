"""The view of `run`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from driftrader.backtests.reports import wording
from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO, Table, figure, table_of
from driftrader.backtests.reports.universe_charts import describe_portfolio
from driftrader.backtests.reports.view import Headline, Section, View
from driftrader.backtests.reports.wording import HELD, METRICS, SHARE, span_of, unfiltered_name
from driftrader.backtests.simulation.signals.lines import title_of
from driftrader.backtests.single.charts import (
    chart_sections,
    equity_section,
    profit_chart,
    weight_chart,
)
from driftrader.backtests.single.market_sections import (
    describe_leads,
    portfolio_charts,
    portfolio_sections,
    positions_by_market,
)

if TYPE_CHECKING:
    from driftrader.backtests.single.result import BacktestResult

Summary = Mapping[str, Any]
_HEADLINES = ("total_return", "annual_return", "sharpe", "max_drawdown", "trades")
_YEARLY = "z,.1%"
_MARKET_COLUMNS = {
    "bars": ("Bars", COUNT),
    "spells": ("Spells", COUNT),
    "mean_spell": ("Mean spell", COUNT),
    "market_mean_return": ("Yearly mean", _YEARLY),
    "interval": ("95% interval", "s"),
    "market_volatility": ("Volatility", _YEARLY),
    "market_sharpe": ("Sharpe", RATIO),
}
_STRATEGY_COLUMNS = {
    "strategy_mean_return": ("Yearly mean", _YEARLY),
    "strategy_volatility": ("Volatility", _YEARLY),
    "strategy_sharpe": ("Sharpe", RATIO),
    "pnl": ("Profit", RATIO),
}
_TRIP_COLUMNS = {
    "count": ("Count", COUNT),
    "win_rate": ("Won", SHARE),
    "profit_factor": ("Gains / losses", RATIO),
    "mean_profit": ("Mean profit", RATIO),
    "mean_bars": ("Mean bars", "z,.1f"),
}
_ASSET_COLUMNS = {
    "trades": ("Trades", COUNT),
    "mean_weight": ("Mean weight", SHARE),
    "pnl": ("Profit", RATIO),
    "share": ("Share of profit", SHARE),
}


def run_view(result: "BacktestResult") -> View:
    """Return the view of one market's result, or of a portfolio's."""
    summary = result.to_dict()
    settings = summary["settings"]
    markets = summary.get("markets")
    figures: list[Table | str] = [
        _metric_table(summary),
        wording.describe_steady(summary["steady"], summary["luck"]["against"]),
        *(_describe_direction(summary["direction"]) if result.direction else []),
        *([describe_leads(summary)] if markets else []),
    ]
    rival = summary["unfiltered"] or summary["benchmark"]
    return View(
        title=f"{result.name} on {len(markets):,} markets" if markets else result.name,
        heading=[
            result.data.source,
            *([describe_portfolio(len(markets), settings["rebalance"])] if markets else []),
            wording.describe_window(summary, settings),
            *wording.describe_sources(summary, settings),
        ],
        alerts=_describe_mishaps(summary) + wording.alert_of_skipped(result.skipped),
        answer=result.answer,
        opening=partial(equity_section, result),
        verdict=[*result.verdict.splitlines(), "", _describe_position(summary)],
        is_alarming=result.ruined,
        headlines=[_headline(summary, key) for key in _HEADLINES],
        sections=[
            partial(wording.luck_sections, summary["luck"]),
            partial(portfolio_charts, result, summary)
            if markets
            else partial(chart_sections, result),
            Section("All figures", figures),
            *(portfolio_sections(summary) if markets else _detail_sections(result, summary)),
            *wording.stress_sections(
                result.name, summary["strategy"], rival, summary.get("stress")
            ),
        ],
    )


def _detail_sections(result: "BacktestResult", summary: Summary) -> Iterator[Section]:
    signal, trips = summary["settings"]["signal"], summary["round_trips"]
    regimes = [
        row | {"interval": span_of(row, "market_mean_return", SHARE)} for row in summary["regimes"]
    ]
    title = f"Market ({title_of(signal.get('regimes', signal))})"
    held = wording.holdings_table(summary["holdings"], summary["settings"])
    yield Section(
        "By regime",
        [
            table_of(title, "regime", _MARKET_COLUMNS, regimes),
            table_of("Strategy", "regime", _STRATEGY_COLUMNS, regimes),
            *held,
            partial(profit_chart, result.regimes),
        ],
        "A regime gets what followed it, from the next open on. A spell is an unbroken run of one "
        "regime. Compare regimes by their yearly means: in money, the last years swamp the rest.",
    )
    if len(summary["assets"]) > 1:
        assets = table_of("Asset", "asset", _ASSET_COLUMNS, summary["assets"])
        caption = (
            "Each asset's share of equity at each close. Its profit is after its trading costs."
        )
        yield Section("Assets", [partial(weight_chart, result.weights), assets], caption)
    if trips["count"]:
        still_open = (
            ["A position that is still open is no round trip."]
            if summary["position"]["held"]
            else []
        )
        rows = [trips | {"regime": "all"}, *(one for one in trips["regimes"] if one["count"])]
        caption = "From no position to none, after costs, by the regime in which each began."
        yield Section(
            "Round trips",
            [table_of("Round trips", "regime", _TRIP_COLUMNS, rows), *still_open],
            caption,
        )


def _headline(summary: Summary, key: str) -> Headline:
    label, form = METRICS[key]
    side, name = "benchmark", HELD
    if summary["unfiltered"]:
        side, name = "unfiltered", unfiltered_name(summary["luck"], summary["settings"])
    ours, other = (figure(summary[one][key], form) for one in ("strategy", side))
    return Headline(label, ours, f"{name} {other}")


def _describe_mishaps(summary: Summary) -> list[Any]:
    lines: list[Any] = []
    if summary["ruined"]:
        lines.append(f"Ruin: equity reached zero on {summary['end']}.")
    if rejected := summary["orders"]["rejected"]:
        lines.append(f"Orders rejected: {rejected:,}.")
    if not summary["strategy"]["trades"]:
        lines.append(lambda: "It never traded.")
    return lines


def _metric_table(summary: Summary) -> Table:
    names = {
        "strategy": summary["name"],
        "unfiltered": unfiltered_name(summary["luck"], summary["settings"]),
        "benchmark": HELD,
        "steady": wording.STEADY,
    }
    sides = [side for side in names if summary[side]]
    return Table(
        ["", *(names[side] for side in sides)],
        [
            [label, *(figure(summary[side][key], form) for side in sides)]
            for key, (label, form) in METRICS.items()
        ],
    )


def _describe_direction(figures: Summary) -> list[str]:
    hits = (
        f"Hit rate {figure(figures['hit_rate'], PERCENT)} of {figures['predictions']:,} moves; "
        f"the majority class has {figure(figures['majority_rate'], PERCENT)}."
    )
    cost = figures["break_even_bps"]
    if cost is None:
        return [hits, "There is no break-even cost."]
    hopeless = ": it loses even when trading is free" if cost < 0 else ""
    return [hits, f"It breaks even at a cost of {cost:,.2f} bps a trade{hopeless}."]


def _describe_position(summary: Summary) -> str:
    position = summary["position"]
    held, due = positions_by_market(summary) if "markets" in summary else _positions(position)
    otherwise = "nothing" if summary["ruined"] else "only cash"
    return (
        f"Held now, at the close of {position['time']}: {', '.join(held) or otherwise}. "
        f"Due at the next open: {', '.join(due) or 'nothing'}."
    )


def _positions(position: Summary) -> tuple[list[str], list[str]]:
    """Return a phrase for each position that is held, and for each order that is due."""
    held = [
        f"{holding['units']:,.6g} units of {holding['asset']} ({holding['weight']:z.0%} of equity)"
        for holding in position["held"]
    ]
    return held, [_describe_order(order) for order in position["due"]]


def _describe_order(order: Summary) -> str:
    if "weight" in order:
        return f"take {order['asset']} to {order['weight']:z.0%} of equity"
    price = f" at {order['price']:,.6g}" if order["price"] else ""
    return f"{order['order']} order for {abs(order['units']):,.6g} {order['asset']}{price}"
