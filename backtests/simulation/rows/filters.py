"""Filtering strategies without touching them: a follower holds them as the labels allow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.following.brief import Brief, Followed
from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.following.follower import follow
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.resets import resets_of_mixes
from driftrader.backtests.simulation.rows import filter_notes
from driftrader.backtests.simulation.rows.holder import holder_account
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import STRATEGIES
from driftrader.strategies.holdings import holdings


def check_weights(weights: Mapping[str, Any], names: Mapping[int, str], held: list[str]) -> None:
    """`held` are the names of the strategies. Those of the feeds are not known yet."""
    keys = {name.casefold() for name in held}
    feeds = {n.casefold(): n for n in names_held(weights.get("hold")) if n.casefold() not in keys}
    by_label = holdings(weights, names, [*held, *feeds.values()])
    if min(weight for row in by_label.values() for weight in row[: len(held)]) < 0:
        raise BacktestError("A strategy cannot be held short: its costs would count as profit.")


def labels_of(row: Row, lines: SignalLines, market: Market) -> SignalLines:
    """Those that a filter follows. A prediction's are the positions of its own strategy."""
    assert row.filter is not None
    assert row.signal is not None
    if "regime" in lines.values:
        return lines
    kind = STRATEGIES[row.signal.traded_by]
    labels = kind.labels(row.filter.weights, lines.values, market.closes[:, 0])
    return lines._replace(values={"regime": labels, **lines.values}, names=row.signal.names)


def wanted_weights(row: Row, labels: SignalLines, market: Market) -> Floats:
    """Of each of the row's `assets`, after each close. Until the signal is ready, it holds all of
    its first strategy. A feed's share waits in cash until the feed starts."""
    assert row.filter is not None
    assets, count = row.assets(list(market.feeds)), len(row.parts)
    unlabelled = np.eye(len(assets))[0]
    wanted = np.tile(unlabelled, (market.length, 1))
    regimes = labels.values["regime"][: len(wanted)]
    for regime, weights in holdings(row.filter.weights, labels.names, assets).items():
        wanted[regimes == regime] = weights
    wanted[:, count:][market.rows[:, market.numbers_of(assets[count:])] < 0] = 0.0
    return market.delayed(wanted, unlabelled)


def follow_runs(
    runs: Sequence[Run], feeds: Sequence[str], wanted: Floats, market: Market, joins_late: bool
) -> Followed:
    """With a copy of the first one's broker."""
    tapes = [run.tape for run in runs if run.tape]
    resets = np.flatnonzero(resets_of_mixes(market, wanted)).tolist()
    numbers = market.numbers_of(feeds)
    brief = Brief(tapes[0].broker, tapes, numbers, wanted, joins_late, resets=resets)
    try:
        return follow(brief, market)
    except UnfollowableError as error:
        raise BacktestError(filter_notes.describe_refusal(str(error))) from error


def filtered_outcome(
    row: Row, runs: Sequence[Run], labels: SignalLines, market: Market, of_holdings: Market
) -> Outcome:
    """`runs` are those of the row's `parts`, and `of_holdings` is their `market_of_holdings`."""
    alone, assets = runs[0], row.assets(list(market.feeds))
    wanted, feeds = wanted_weights(row, labels, market), assets[len(runs) :]
    followed = follow_runs(runs, feeds, wanted, market, joins_late=False)
    account, lived = followed.account, len(followed.account.equity)
    multipliers = [1.0] * len(runs) + account.multipliers[market.numbers_of(feeds)].tolist()
    holder = holder_account(followed, multipliers, of_holdings)
    targets = _acted_on(followed, wanted)[:lived]
    for column, one in enumerate(runs):
        targets[one.account.equity[:lived] == 0, column] = 0.0
    scale = filter_notes.largest_scale(runs, holder)
    own_notes = filter_notes.describe_follower(followed, targets)
    is_over = account.is_ruined or any(one.account.is_ruined for one in runs)
    orders = Counter[str]()
    for one in runs:
        orders.update(one.orders)
    run = replace(
        alone,
        account=account,
        targets=targets,
        orders=dict(orders),
        due=[] if is_over else _due(assets, runs, followed, wanted[-1].tolist()),
        notes=filter_notes.describe_filter(row, runs, scale) + own_notes,
        warnings=list(dict.fromkeys(note for part in runs for note in part.warnings)),
        shortfall=abs(followed.values[-1]) if account.is_ruined else None,
        round_trips=alone.round_trips if _trade_alike(followed, alone) else None,
        lines=None,
        tape=None,
        adds_cash=any(one.adds_cash for one in runs),
        uses_dice=any(one.uses_dice for one in runs),
    )
    return Outcome(run, alone, holder, labels)


def _acted_on(followed: Followed, wanted: Floats) -> Floats:
    """After each close, the weights that were in force on the next bar."""
    decided = [max(one.bar - 1, 0) for one in followed.switches]
    weights = np.array([one.weights for one in followed.switches])
    targets: Floats = weights.repeat(np.diff(decided, append=len(wanted)), axis=0)
    stopped = followed.account.books.stopped
    unheard = -1 if stopped is None else stopped  # Nothing is left to act on from here on.
    targets[unheard:] = wanted[unheard:]
    return targets


def _trade_alike(followed: Followed, alone: Run) -> bool:
    """Then so do their round trips, which Backtrader counts by trade ids that no fill shows."""
    return np.array_equal(followed.account.fills, alone.account.fills)


def _due(
    assets: list[str], runs: Sequence[Run], followed: Followed, wanted: list[float]
) -> list[dict[str, Any]]:
    """A strategy's own orders count as the share of its account that is about to be held."""
    _, weights, amounts = followed.switches[-1]
    due: list[dict[str, Any]] = []
    if wanted != weights:
        changes = zip(assets, wanted, weights, strict=True)
        due += [{"asset": name, "weight": new} for name, new, old in changes if new or old]
        equity = followed.account.equity[-1]
        pairs = zip(wanted, runs, strict=False)
        amounts = [float(weight * equity / one.account.equity[-1]) for weight, one in pairs]
    for run, weight, share in zip(runs, wanted, amounts, strict=False):
        for one in run.due if share else ():
            key, scale = ("units", share) if "units" in one else ("weight", weight)
            due.append(one | {key: one[key] * scale})
    return due
