"""The parts that the view of `run` gains where it shows a portfolio of several markets."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftrader.backtests.reports import wording
from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO, table_of
from driftrader.backtests.reports.universe_charts import bear_sections, lead_section
from driftrader.backtests.reports.view import Section
from driftrader.backtests.reports.wording import HELD, SHARE
from driftrader.backtests.single.charts import drawdown_section
from driftrader.data_feeds.plurals import counted

if TYPE_CHECKING:
    from driftrader.backtests.single.result import BacktestResult

Summary = Mapping[str, Any]
_MOST_PRINTED = 12  # Markets.
_MARKETS = {
    "start": ("From", ""),
    "annual_return": ("Yearly", PERCENT),
    "held_return": ("Held", PERCENT),
    "sharpe": ("Sharpe", RATIO),
    "held_sharpe": ("Held", RATIO),
    "max_drawdown": ("Drawdown", SHARE),
    "held_drawdown": ("Held", SHARE),
    "trades": ("Trades", COUNT),
}
_REGIMES = {
    "bars": ("Bars", COUNT),
    "mean_spell": ("Mean spell", COUNT),
    "market_mean_return": ("Yearly mean", "z,.1%"),
    "market_volatility": ("Volatility", "z,.1%"),
    "pnl": ("Portfolio's profit", RATIO),
}


def portfolio_sections(summary: Summary) -> Iterator[Section]:
    """Yield the tables of the portfolio by regime and by market."""
    by_regime = [
        table_of("Regime", "regime", _REGIMES, summary["regimes"]),
        *wording.holdings_table(summary["holdings"], summary["settings"]),
    ]
    caption = "Over the bars of all the markets, each in its own regime."
    yield Section("By regime", by_regime, caption)
    rows = [
        market["strategy"]
        | {
            "name": market["name"] + (" (ruin)" if market["ruined"] else ""),
            "start": market["start"][:10],
            "held_return": market["benchmark"]["annual_return"],
            "held_sharpe": market["benchmark"]["sharpe"],
            "held_drawdown": market["benchmark"]["max_drawdown"],
        }
        for market in summary["markets"]
    ]
    table = table_of("Market", "name", _MARKETS, rows)
    yield Section(
        "Each market",
        [table if len(rows) <= _MOST_PRINTED else lambda: table],
        f"As it is alone, each beside {HELD}. Click a heading to sort.",
    )


def portfolio_charts(result: "BacktestResult", summary: Summary) -> Iterator[Section]:
    """Yield the charts of each market's lead, of the share in a bear regime, and of drawdown."""
    leads = {market["name"]: _lead(market, "sharpe") for market in summary["markets"]}
    table = pd.Series(leads, dtype=float).to_frame(result.name)
    yield lead_section(table, summary["luck"]["against"])
    yield from bear_sections({"bear": result.bars["bear_share"]})
    yield drawdown_section(result)


def describe_leads(summary: Summary) -> str:
    """Say on how many markets the strategy is ahead of its rival."""
    markets = summary["markets"]
    returns, ratios = (
        sum((_lead(market, key) or 0) > 0 for market in markets)
        for key in ("total_return", "sharpe")
    )
    return (
        f"Of the {len(markets):,} markets, it is ahead of {summary['luck']['against']} in return "
        f"on {returns:,}, and in the Sharpe ratio on {ratios:,}."
    )


def positions_by_market(summary: Summary) -> tuple[list[str], list[str]]:
    """Return what is held and what is due, each as one phrase for all the markets, or as none."""
    position = summary["position"]
    held = {holding["market"] for holding in position["held"]}
    due = list(dict.fromkeys(order["market"] for order in position["due"]))
    weight = sum(holding["weight"] for holding in position["held"])
    positions = (
        f"positions in {counted(len(held), 'market')} of {len(summary['markets']):,} "
        f"({weight:z.0%} of equity)"
    )
    return [positions] if held else [], [f"orders in {wording.some(due)}"] if due else []


def _lead(market: Summary, key: str) -> float | None:
    own = market["strategy"][key]
    rival = market.get("unfiltered", market["benchmark"])[key]
    if own is None or rival is None or (key == "sharpe" and market["ruined"]):
        return None
    return float(round(own, 9) - round(rival, 9))
