"""From what a recorder saw in Backtrader to a run."""

from array import array
from dataclasses import replace
from typing import Any

import numpy as np

from driftrader.backtests.simulation.engines import notes as describing
from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.following.buy_and_hold import ThroughBroker
from driftrader.backtests.simulation.engines.following.checking import (
    require_faithful,
    why_unfollowable,
    with_gaps_valued,
)
from driftrader.backtests.simulation.engines.following.tape import Tape
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.engines.run import Run, due_targets, order_counts
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import TargetWeightStrategy


def recorded_run(recorder: Recorder, market: Market, times: Floats) -> Run:
    """`times` has each step's, on the market's clock."""
    strategy, outcomes = recorder.strategy, recorder.outcomes
    last_step = recorder.last_step
    tape = recorder.taper.tape(last_step + 1) if recorder.taper else None
    fills_at_close = bool(getattr(recorder.broker.p, "coc", False))
    market = replace(market, fills_at_close=fills_at_close, own_benchmark=None)
    gaps = np.flatnonzero(np.isnan(recorder.equity[: last_step + 1]))
    if len(gaps) and tape and not why_unfollowable(tape, market):
        tape = with_gaps_valued(tape, market)
        recorder.equity[: last_step + 1] = array("d", tape.values)
    account, round_trips = recorder.account(market, times)
    notes = _describe_orders(recorder, account.market, times)
    notes += describing.describe_gaps(recorder.bars_of(gaps, market, times), account)
    notes += describing.describe_multiplied_shares(recorder.broker, strategy.datas)
    is_over = account.is_ruined or account.market.stop < market.stop
    if is_over and not account.is_ruined:
        notes.append(describing.describe_stop(account))
        account = account.in_cash_until(market.stop)

    if tape and (market.is_users or describing.has_own_costs(recorder.broker)):
        account, doubts = _with_its_benchmark(account, tape)
        notes += doubts

    names = dict(zip(strategy.datas, market.feeds, strict=True))
    orders = (*recorder.broker.pending, *recorder.broker.submitted)
    due = [_described(one, names[one.data]) for one in orders if one.alive()]
    unfilled, targets = len(due), None
    if isinstance(strategy, TargetWeightStrategy):
        targets = _targets(recorder, account, times)
        if strategy.has_unfilled_target:
            due, unfilled = due + due_targets(account, targets), unfilled + 1
    else:
        notes += describing.describe_early_purchases(account)
    if is_over:
        due, unfilled = [], 0
    notes += describing.describe_early_trades(account, recorder.first_cash)
    notes += describing.describe_positions(account, targets is None, recorder.ready_bar)
    if recorder.adds_cash:
        notes.append(describing.ADDS_CASH)
    cancelled = outcomes["Canceled"] + outcomes["Expired"]
    return Run(
        account=account,
        targets=targets,
        orders=order_counts(outcomes["Completed"], len(recorder.rejected), cancelled, unfilled),
        due=due,
        params=dict(strategy.p._getkwargs()),
        notes=notes,
        shortfall=abs(recorder.equity[last_step]) if account.is_ruined else None,
        round_trips=round_trips,
        ready_bar=recorder.ready_bar,
        instance=strategy,
        tape=tape,
        adds_cash=recorder.adds_cash,
    )


def _with_its_benchmark(account: Account, tape: Tape) -> tuple[Account, list[Note]]:
    """Buy-and-hold trades through the same broker. If it cannot, a note says why."""
    through = ThroughBroker(tape.broker)
    market = replace(account.market, own_benchmark=through)
    try:
        if tape.obstacle or tape.broker.has_own_code:
            require_faithful(tape, market)
        _ = market.benchmark
    except UnfollowableError as error:
        return account, [describing.describe_plain_benchmark(market, str(error))]
    return replace(account, market=market), [describing.HELD_IN_PART] if through.fell_short else []


def _targets(recorder: Recorder, account: Account, times: Floats) -> Floats:
    strategy, market = recorder.strategy, account.market
    steps = np.searchsorted(recorder.times, [time for time, _ in strategy.targets])
    table = [[0.0] * len(strategy.datas)]
    table += [[one.get(feed, 0.0) for feed in strategy.datas] for _, one in strategy.targets]
    changes = np.searchsorted(times[steps], market.clock.times[market.first_bar :], "right")
    targets: Floats = np.array(table, float)[changes]
    if account.books.stopped is not None:
        targets[account.books.stopped :] = 0.0
    return targets


def _describe_orders(recorder: Recorder, market: Market, times: Floats) -> list[Note]:
    steps = np.array([step for step, _ in recorder.rejected], np.int64)
    when = market.bars.index[recorder.bars_of(steps, market, times)]
    causes = [cause for _, cause in recorder.rejected]
    return describing.describe_orders(list(zip(when, causes, strict=True)), recorder.broker)


def _described(order: Any, asset: str) -> dict[str, Any]:
    kind = f"{order.ordtypename()} {order.getordername()}".lower()
    price = None if order.exectype in (order.Market, order.Close) else order.created.price
    return {"asset": asset, "order": kind, "units": order.executed.remsize, "price": price}
