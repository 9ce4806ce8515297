"""The view of `run` on a universe."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftrader.backtests.reports import wording
from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO, Table, table_of
from driftrader.backtests.reports.universe_charts import (
    bear_sections,
    describe_portfolio,
    lead_section,
)
from driftrader.backtests.reports.view import Section, View
from driftrader.backtests.reports.wording import HELD, SHARE
from driftrader.backtests.single.charts import drawdown_section, equity_section
from driftrader.backtests.single.view import describe_mishaps, headlines, metric_table
from driftrader.data_feeds.plurals import counted

if TYPE_CHECKING:
    from driftrader.backtests.single.result import PortfolioResult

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


def portfolio_view(result: "PortfolioResult") -> View:
    summary = result.to_dict()
    markets, settings, rival = summary["markets"], summary["settings"], summary["luck"]["against"]
    table = _market_table(markets)
    figures: list[Table | str] = [
        metric_table(summary),
        wording.describe_steady(summary["steady"], rival),
        _describe_leads(markets, rival),
    ]
    by_regime = [
        table_of("Regime", "regime", _REGIMES, summary["regimes"]),
        *wording.holdings_table(summary["holdings"], settings),
    ]
    return View(
        title=f"{result.name} on {len(markets):,} markets",
        heading=[
            result.data.source,
            describe_portfolio(len(markets), settings["rebalance"]),
            wording.describe_window(summary, settings),
        ],
        alerts=describe_mishaps(summary) + wording.alert_of_skipped(result.skipped),
        answer=result.answer,
        opening=partial(equity_section, result),
        verdict=[
            *result.verdict.splitlines(),
            "",
            _describe_position(summary["position"], markets),
        ],
        is_alarming=result.ruined,
        headlines=headlines(summary),
        sections=[
            partial(wording.luck_sections, summary["luck"]),
            partial(_chart_sections, result, markets, rival),
            Section("All figures", figures),
            Section(
                "By regime", by_regime, "Over the bars of all the markets, each in its own regime."
            ),
            Section(
                "Each market",
                [table if len(markets) <= _MOST_PRINTED else lambda: table],
                f"As it is alone, each beside {HELD}. Click a heading to sort.",
            ),
        ],
    )


def _rival_of(market: Mapping[str, Any]) -> Any:
    return market.get("unfiltered", market["benchmark"])


def _lead(market: Mapping[str, Any], key: str) -> float | None:
    own, other = market["strategy"][key], _rival_of(market)[key]
    if own is None or other is None or (key == "sharpe" and market["ruined"]):
        return None
    return float(round(own, 9) - round(other, 9))


def _describe_leads(markets: list[dict[str, Any]], rival: str) -> str:
    returns, ratios = (
        sum((_lead(one, key) or 0) > 0 for one in markets) for key in ("total_return", "sharpe")
    )
    return (
        f"Of the {len(markets):,} markets, it is ahead of {rival} in return on {returns:,}, and in "
        f"the Sharpe ratio on {ratios:,}."
    )


def _chart_sections(
    result: "PortfolioResult", markets: list[dict[str, Any]], rival: str
) -> Iterator[Section]:
    leads = pd.Series({one["name"]: _lead(one, "sharpe") for one in markets}, dtype=float)
    yield lead_section(leads.to_frame(result.name), rival)
    yield from bear_sections({"bear": result.bars["bear_share"]})
    yield drawdown_section(result)


def _market_table(markets: list[dict[str, Any]]) -> Table:
    rows = [
        one["strategy"]
        | {
            "name": one["name"] + (" (ruin)" if one["ruined"] else ""),
            "start": one["start"][:10],
            "held_return": one["benchmark"]["annual_return"],
            "held_sharpe": one["benchmark"]["sharpe"],
            "held_drawdown": one["benchmark"]["max_drawdown"],
        }
        for one in markets
    ]
    return table_of("Market", "name", _MARKETS, rows)


def _describe_position(position: Mapping[str, Any], markets: list[dict[str, Any]]) -> str:
    held, due = (list({one["market"]: 0 for one in position[key]}) for key in ("held", "due"))
    weight = sum(one["weight"] for one in position["held"])
    now = (
        f"positions in {counted(len(held), 'market')} of {len(markets):,} ({weight:z.0%} of equity)"
    )
    orders = f"orders in {wording.some(due)}" if due else "nothing"
    return (
        f"Held now, at the close of {position['time']}: {now if held else 'only cash'}. Due at "
        f"the next open: {orders}."
    )
