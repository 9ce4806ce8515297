"""What a user must be told about a run."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.arrays import Floats

_TINY_WEIGHT = 0.05
_USUAL_SILENCE = 0.25


def describe_start(who: str, asked: Market, given: Market) -> list[str]:
    first, other = (format_time(one.window.index[0]) for one in (asked, given))
    if given.first_bar < asked.first_bar:
        return [
            f"The strategy's first order is on {other}, so the window opens there, not on {first}."
        ]
    note = f"{who} needs {given.first_bar + 1:,} bars, so the start moved from {first} to {other}."
    if given.source or who.endswith("label"):
        note = f"{who} is ready only on {other}, so the start moved there from {first}."
    return [note] * (first != other)


def describe_ending(account: Account, shortfall: float | None, unfilled: int) -> list[str]:
    if shortfall is None:
        return [f"Orders still open after the last bar, and not counted: {unfilled:,}."] * bool(
            unfilled
        )
    return [
        f"Ruin: equity reached zero on {format_time(account.market.window.index[-1])}, and the run "
        f"and the benchmark stop there. The loss beyond the account was {shortfall:,.2f}."
    ]


def describe_orders(rejected: list[tuple[pd.Timestamp, str]], broker: Any) -> list[str]:
    notes = []
    for cause, count in Counter(cause for _, cause in rejected).items():
        first = next(time for time, why in rejected if why == cause)
        notes.append(f"Orders rejected: {count:,} ({cause}), the first on {format_time(first)}.")
    if refused := getattr(broker, "unchecked", 0):
        notes.append(
            f"Backtrader's default would have refused {refused:,} of these orders when they were "
            "placed, for lack of cash at that close. Here cash is checked only at the fill, so the "
            "result may differ from a plain Cerebro's."
        )
    if broker.p.coc:
        notes.append(
            "The strategy turns on cheat-on-close: its orders fill at the close on which they are "
            "decided, which no trader can do."
        )
    return notes


def describe_positions(account: Account, sizes_its_own: bool) -> list[str]:
    advice = " To trade a share of equity, give it a sizer, as with --sizer percent:95."
    if not len(account.fills):
        causes = (
            " Two usual causes: next() is first called at --start, and Backtrader's "
            "order_target_percent buys whole units only."
        )
        return ["The strategy never traded." + causes * sizes_its_own]
    notes, largest = [], np.abs(account.weights).sum(axis=1).max()
    if account.fills["bar"][0] == 0:
        notes.append(
            "The strategy traded before the window, which therefore opens with its positions and "
            f"its equity as they stood: {account.equity[0]:,.2f}."
        )
    if sizes_its_own and largest < _TINY_WEIGHT:
        notes.append(
            f"The strategy never held more than {largest:.2%} of its equity: Backtrader's default "
            f"order is one unit.{advice}"
        )
    elif account.weights.sum(axis=1).max() > 1 + 1e-9:
        borrowing = "Weights above 1 borrow at the risk-free rate, with no margin calls."
        leverage = f"The positions were worth up to {largest:,.1f} times the equity."
        notes.append(leverage if sizes_its_own else borrowing)
    return notes


def describe_silence(direction: Floats) -> list[str]:
    silent = float((direction == 0).mean())
    if silent <= _USUAL_SILENCE:
        return []
    return [
        f"The model called neither a rise nor a fall on {silent:.0%} of the bars. "
        "On those, the position stayed as it was."
    ]
