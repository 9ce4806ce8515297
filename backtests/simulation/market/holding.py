"""Fitting `--hold` and `--labels` to a market, and saying what each regime comes to hold."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import while_all_trade
from driftrader.backtests.simulation.market.series import (
    check_clocks,
    describe_staleness,
    require_overlap,
)
from driftrader.backtests.simulation.signals.lines import GivenLabels
from driftrader.signals.periods import DAY
from driftrader.strategies.holdings import find_name, holdings


def for_holding(market: Market, hold: Mapping[str, Any] | None) -> Market:
    """For a strategy of ours, which trades only the feeds that `hold` names."""
    names = list(market.feeds)
    legs = (one for held in (hold or {}).values() if isinstance(held, Mapping) for one in held)
    held = {names[0], *(find_name("series in --hold", one, names) for one in legs)}
    for name in names:
        is_read = (
            market.source is not None and market.source.data.sha256 == market.feeds[name].sha256
        )
        if name not in held and not is_read:
            raise BacktestError(
                f"--feed {name} would have no effect: nothing holds it. Add --hold bear={name}:1, "
                "or read it with --signal-from."
            )
    if len(names) == 1:
        return market
    market = replace(market, feeds={name: market.feeds[name] for name in names if name in held})
    return while_all_trade(market, list(market.feeds))


def describe_labels(given: GivenLabels, market: Market) -> list[str]:
    index, clock = given.labels.index, market.clock
    require_overlap(given.name, index, market.bars.index)
    period = given.period_on(clock)
    # A list of changes has no holes: a label stands until the next.
    is_list = given.labels.ne(given.labels.shift()).mean() > 0.9
    notes = given.notes + check_clocks(given.name, index, given.findings, market)
    if period == DAY and len(index) > 1 and (pd.DatetimeIndex(index).day == 1).all():
        notes.append(
            f"{given.name}: each label counts from the end of the 1st of its month. If it stands "
            "for the whole month, write its date as 2020-03."
        )
    return notes + describe_staleness(
        given.name, index, period, clock, market.first_bar, not is_list
    )


def held_by_regime(
    trading: Mapping[str, Any], regimes: Mapping[int, str], assets: list[str]
) -> dict[str, dict[str, float]]:
    return {
        regimes[code]: {name: weight for name, weight in zip(assets, row, strict=True) if weight}
        for code, row in holdings(trading, regimes, assets).items()
    }


def describe_holdings(who: str, held: Mapping[str, Mapping[str, float]]) -> list[str]:
    first, *others = held.values()
    note = (
        f"Every label of {who} holds the same, so the labels change nothing. Say what to hold, as "
        f"in --hold {list(held)[-1]}=0."
    )
    return [note] * all(one == first for one in others)
