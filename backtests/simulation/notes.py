"""What a user must be told about a run."""

from collections import Counter

import numpy as np

from driftrader.backtests.simulation.engine import Run
from driftrader.backtests.simulation.market import Market
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import TargetWeightStrategy

_TINY_WEIGHT = 0.05
_USUAL_SILENCE = 0.25


def describe_late_start(who: str, asked: Market, given: Market) -> list[str]:
    first, later = (format_time(one.window.index[0]) for one in (asked, given))
    note = f"{who} needs {given.first_bar + 1:,} bars, so the start moved from {first} to {later}."
    return [note] * (first != later)


def describe_run(run: Run, asked: Market) -> list[str]:
    bars, window = asked.bars, run.account.market.window
    notes = describe_late_start("The signal", asked, run.account.market)
    if run.shortfall is not None:
        notes.append(
            f"Ruin: equity reached zero on {format_time(window.index[-1])}, and the run and the "
            f"benchmark stop there. The loss beyond the account was {run.shortfall:,.2f}."
        )
    for cause, count in Counter(cause for _, cause in run.rejected).items():
        bar = next(bar for bar, why in run.rejected if why == cause)
        notes.append(
            f"Orders rejected: {count:,} ({cause}), the first on {format_time(bars.index[bar])}."
        )
    if run.unfilled:
        notes.append(f"Orders still open after the last bar, and not counted: {run.unfilled:,}.")
    return notes + _describe_broker(run) + _describe_positions(run) + run.warnings


def describe_silence(direction: Floats) -> list[str]:
    silent = float((direction == 0).mean())
    if silent <= _USUAL_SILENCE:
        return []
    return [
        f"The model called neither a rise nor a fall on {silent:.0%} of the bars. "
        "On those, the position stayed as it was."
    ]


def _describe_broker(run: Run) -> list[str]:
    """What a user's strategy has changed about the trading rules."""
    broker, notes = run.strategy.broker, []
    if not broker.charges_own_costs or broker.p.slip_perc or broker.p.slip_fixed:
        notes.append(
            "The strategy sets its own commission or slippage. Buy-and-hold pays --cost-bps only."
        )
    if broker.p.coc:
        notes.append(
            "The strategy turns on cheat-on-close: its orders fill at the close on which they are "
            "decided, which no trader can do."
        )
    return notes


def _describe_positions(run: Run) -> list[str]:
    account = run.account
    sizes_its_own = not isinstance(run.strategy, TargetWeightStrategy)
    advice = " To trade shares of equity, subclass driftrader.strategies.TargetWeightStrategy."
    if not len(account.fills):
        causes = (
            " Two usual causes: next() is first called at --start, and Backtrader's "
            "order_target_percent buys whole units only."
        )
        return ["The strategy never traded." + (causes + advice) * sizes_its_own]
    solvent = account.equity > 0
    weights = (account.units * account.market.closes).sum(axis=1)[solvent] / account.equity[solvent]
    if sizes_its_own and np.abs(weights).max() < _TINY_WEIGHT:
        return [
            f"The strategy never held more than {np.abs(weights).max():.2%} of its equity: "
            f"Backtrader's default order is one unit.{advice}"
        ]
    if weights.max() > 1 + 1e-9:
        return ["Weights above 1 borrow at the risk-free rate, with no margin calls."]
    return []
