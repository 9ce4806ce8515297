"""What a run comes to, whichever engine made it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from driftrader.backtests.simulation.engines.notes import describe_orders, describe_positions
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import Lines, indicator_lines
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.strategies import TargetWeightStrategy


@dataclass(frozen=True)
class Run:
    """
    Attributes:
        account: Its window starts where the strategy's indicators, or its first order, put it.
        targets: Each feed's weight after each close. None if the strategy places its own orders.
        orders: How many were `filled`, `rejected`, `cancelled`, or `unfilled` at the end.
        due: The targets or orders that wait for the next open.
        shortfall: After ruin, the loss beyond the account.
        round_trips: As Backtrader counted them, if it did.
        lines: Over the window, those of the signal that the strategy says it trades.
        strategy: Backtrader's instance, if there was one.
    """

    account: Account
    targets: Floats | None
    orders: dict[str, int]
    due: list[dict[str, Any]]
    params: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    shortfall: float | None = None
    round_trips: Records = None
    lines: Lines | None = None
    strategy: Any = None
    adds_cash: bool = False


def order_counts(filled: int, rejected: int, cancelled: int, unfilled: int) -> dict[str, int]:
    return {"filled": filled, "rejected": rejected, "cancelled": cancelled, "unfilled": unfilled}


def due_targets(account: Account, targets: Floats) -> list[dict[str, Any]]:
    """The last target, for each feed that it or the account holds."""
    rows = zip(account.market.feeds, targets[-1].tolist(), account.units[-1], strict=True)
    return [{"asset": name, "weight": weight} for name, weight, units in rows if weight or units]


def recorded_run(recorder: Recorder, market: Market, times: Floats, with_lines: bool = True) -> Run:
    """`times` has each step's, on the market's clock."""
    strategy, (account, round_trips) = recorder.strategy, recorder.account(market, times)
    market, outcomes, broker = account.market, recorder.outcomes, recorder.broker
    waiting = [one for one in (*broker.pending, *broker.submitted) if one.alive()]
    names = dict(zip(strategy.datas, market.feeds, strict=True))
    due, unfilled, targets = (
        [_described(one, names[one.data]) for one in waiting],
        len(waiting),
        None,
    )
    if isinstance(strategy, TargetWeightStrategy):
        steps = np.searchsorted(recorder.times, [time for time, _ in strategy.targets])
        table = [[0.0] * len(names)] + [
            [one.get(f, 0.0) for f in names] for _, one in strategy.targets
        ]
        changes = np.searchsorted(times[steps], market.clock.times[market.first_bar :], "right")
        targets = np.array(table, float)[changes]
        if strategy.has_unfilled_target:
            due, unfilled = due + due_targets(account, targets), unfilled + 1
    if account.is_ruined:
        due, unfilled = [], 0
    cancelled = outcomes["Canceled"] + outcomes["Expired"]
    steps = np.array([step for step, _ in recorder.rejected], np.int64)
    when = market.bars.index[recorder.bars_of(steps, market, times)]
    signal = getattr(strategy, "traded_signal", None) if with_lines else None
    return Run(
        account=account,
        targets=targets,
        orders=order_counts(outcomes["Completed"], len(steps), cancelled, unfilled),
        due=due,
        params=dict(strategy.p._getkwargs()),
        notes=describe_orders(
            list(zip(when, (why for _, why in recorder.rejected), strict=True)), broker
        )
        + describe_positions(account, sizes_its_own=targets is None),
        shortfall=abs(recorder.equity[recorder.last_step]) if account.is_ruined else None,
        round_trips=round_trips,
        lines=None
        if signal is None
        else indicator_lines(signal).between(market.first_bar, market.stop),
        strategy=strategy,
    )


def _described(order: Any, asset: str) -> dict[str, Any]:
    kind = f"{order.ordtypename()} {order.getordername()}".lower()
    price = None if order.exectype in (order.Market, order.Close) else order.created.price
    return {"asset": asset, "order": kind, "units": order.executed.remsize, "price": price}
