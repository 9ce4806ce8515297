"""What a user must be told about a run."""

from collections import Counter
from collections.abc import Iterable
from typing import Any
from warnings import WarningMessage

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time

ADDS_CASH = Note.warning(
    "cash_added",
    "The strategy adds or takes out cash during the run, which counts as profit or loss.",
)
HELD_IN_PART = Note.warning(
    "benchmark_held_in_part",
    "The broker's margin or volume let buy-and-hold buy only a part of what its cash is worth, or "
    "only slowly.",
)
_TINY_WEIGHT = 0.05


def describe_warnings(caught: Iterable[WarningMessage]) -> list[Note]:
    """Return a note for each different Python warning that was raised during a run."""
    texts = dict.fromkeys(str(warning.message) for warning in caught)
    return [Note.warning("python_warning", text) for text in texts]


def describe_ending(account: Account, shortfall: float | None, unfilled: int) -> list[Note]:
    if shortfall is not None:
        return [
            Note.warning(
                "ruin",
                f"Ruin: equity reached zero on {_last_time(account)}, and the run and its own "
                f"benchmark stop there. The loss beyond the account was {shortfall:,.2f}.",
            )
        ]
    if unfilled:
        return [
            Note.routine(
                "unfilled_orders",
                f"Orders still open after the last bar, and not counted: {unfilled:,}.",
            )
        ]
    return []


def describe_stop(account: Account) -> Note:
    return Note.warning(
        "strategy_stopped",
        f"The strategy stopped the run on {_last_time(account)}. Its equity counts as cash from "
        "that close on, while buy-and-hold goes on to the last bar.",
    )


def _last_time(account: Account) -> str:
    return format_time(account.market.window.end)


def has_own_costs(broker: Any) -> bool:
    """Whether a strategy has changed how our broker fills or charges an order."""
    terms = broker.p
    is_ours = broker.charges_own_costs and not (terms.slip_perc or terms.slip_fixed)
    return not is_ours or bool(terms.coc or terms.filler)


def describe_own_costs(broker: Any) -> list[Note]:
    if not has_own_costs(broker):
        return []
    text = "The strategy sets its own commission, slippage or fills. Buy-and-hold has them too."
    if not broker.charges_own_costs:
        text += " Where its commission applies, --cost-bps has no effect."
    return [Note.warning("own_costs", text)]


def describe_plain_benchmark(market: Market, why: str) -> Note:
    return Note.warning(
        "plain_benchmark_costs",
        f"Buy-and-hold pays a plain {market.terms.cost_bps:g} bps. It cannot trade through the "
        f"strategy's broker, since {why}.",
    )


def describe_gaps(bars: Any, account: Account) -> list[Note]:
    """For the `bars` on which Backtrader's own value was NaN."""
    if not len(bars):
        return []
    first = format_time(account.market.bars.index[bars[0]])
    if np.isnan(account.equity).any():
        return [
            Note.warning(
                "equity_unknown",
                f"A price is missing on {first}, and makes Backtrader's value NaN. Mend the feed.",
            )
        ]
    return [
        Note.warning(
            "closes_missing",
            f"Closes are missing, the first on {first}. The account is valued at the ones before.",
        )
    ]


def describe_multiplied_shares(broker: Any, feeds: Any) -> list[Note]:
    schemes = map(broker.getcommissioninfo, feeds)
    if not any(one.stocklike and one.p.mult != 1 for one in schemes):
        return []
    return [
        Note.warning(
            "equity_lags",
            "Without a margin, Backtrader applies a multiplier only when a position is closed, so "
            "the equity lags while one is open.",
        )
    ]


def describe_own_cash(broker: Any, market: Market) -> list[Note]:
    if (cash := broker.startingcash) == market.terms.cash:
        return []
    return [
        Note.warning(
            "own_cash", f"The strategy sets its own cash, {cash:,.12g}, so --cash has no effect."
        )
    ]


def describe_orders(rejected: list[tuple[pd.Timestamp, str]], broker: Any) -> list[Note]:
    notes = []
    for cause, count in Counter(cause for _, cause in rejected).items():
        first = next(time for time, why in rejected if why == cause)
        notes.append(
            Note.warning(
                "orders_rejected",
                f"Orders rejected: {count:,} ({cause}), the first on {format_time(first)}.",
            )
        )
    if refused := getattr(broker, "unchecked", 0):
        notes.append(
            Note.warning(
                "cash_checked_at_fill",
                f"Backtrader's default would have refused {refused:,} of these orders when they "
                "were placed, for lack of cash at that close. Here cash is checked only at the "
                "fill, so the result may differ from a plain Cerebro's.",
            )
        )
    if broker.p.coc:
        notes.append(
            Note.warning(
                "cheat_on_close",
                "The strategy turns on cheat-on-close: its orders fill at the close on which they "
                "are decided, which no trader can do.",
            )
        )
    return notes


def describe_early_purchases(account: Account) -> list[Note]:
    """For a strategy that places its own orders, which Backtrader fills as they stand."""
    fills, market = account.fills, account.market
    if len(np.unique(fills["feed"])) < 2 or market.fills_at_close:
        return []
    at_close = np.zeros(len(fills), np.bool_)
    for feed, lacking in enumerate(market.without_open):
        own = fills["feed"] == feed
        at_close[own] = lacking.take(market.rows[fills["bar"][own], feed], mode="clip")
    is_sale = fills["units"] < 0
    bars = np.intersect1d(fills["bar"][at_close & is_sale], fills["bar"][~at_close & ~is_sale])
    if not len(bars):
        return []
    return [
        Note.warning(
            "bought_before_selling",
            f"On {len(bars):,} of its bars, the first {format_time(market.times[bars[0]])}, "
            "the strategy bought at the open while it sold a feed without opens at the close. It "
            "so held both for that bar, perhaps with cash that it did not have yet. Give that feed "
            "opens, or use TargetWeightStrategy, whose purchases wait.",
        )
    ]


def describe_early_trades(account: Account, first_cash: float) -> list[Note]:
    if account.equity[0] == first_cash and not (account.fills["bar"] == 0).any():
        return []
    return [
        Note.warning(
            "traded_before_window",
            "The strategy traded before the window, which therefore opens with its positions and "
            f"its equity as they stood: {account.equity[0]:,.2f}.",
        )
    ]


def describe_positions(account: Account, sizes_its_own: bool, ready_bar: int = 0) -> list[Note]:
    """`ready_bar` is the first on which the strategy's indicators have values."""
    if not len(account.fills):
        causes = _why_it_may_not_trade(account.market, ready_bar) if sizes_its_own else []
        return [Note.warning("never_traded", " ".join(["The strategy never traded.", *causes]))]
    notes = []
    borrows = account.activity.borrows
    if not sizes_its_own:
        if borrows:
            free = "" if account.market.cash_returns.any() else ", which is zero here"
            notes.append(
                Note.warning(
                    "borrowing",
                    f"Weights above 1 borrow at the risk-free rate{free}, with no margin calls.",
                )
            )
        return notes
    largest = account.activity.exposure.max()
    if largest < _TINY_WEIGHT:
        how = "cerebro.addsizer()" if account.market.is_users else "--sizer percent:95"
        notes.append(
            Note.warning(
                "tiny_positions",
                f"The strategy never held more than {largest:.2%} of its equity: Backtrader's "
                "default order is one unit. To trade a share of equity, give it a sizer, as with "
                f"{how}.",
            )
        )
    elif borrows:
        notes.append(
            Note.warning(
                "leverage", f"The positions were worth up to {largest:,.1f} times the equity."
            )
        )
    return notes


def _why_it_may_not_trade(market: Market, ready_bar: int) -> list[str]:
    rounding = "Backtrader's order_target_percent buys whole units only."
    if market.first_bar <= ready_bar:
        return [f"One usual cause: {rounding}"]
    return [
        f"The first {market.first_bar:,} bars were warm-up, in which next() is not called. "
        f"--start {format_time(market.bars.index[ready_bar])} trades them.",
        f"Another usual cause: {rounding}",
    ]
