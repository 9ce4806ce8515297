"""What the market and a strategy did in each regime."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.universe.portfolio import Profits
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.signals.labels import UNLABELLED, UNLABELLED_NAME

Tallies = Mapping[str, list[float]]  # By the regime's name.
_ROUNDING = 1e-13
_WORTH_COMPILING = 200_000  # Bars.
# A regime's tally. Each of the last four is a sum of returns, and is followed by that of squares.
_BARS, _SPELLS, _HELD, _PRICED, _PNL, _GROWTH = range(6)
_MARKET, _MARKET_EXCESS, _OWN, _OWN_EXCESS, _WIDTH = range(6, 15, 2)


def label_codes(regimes: NDArray[Any]) -> NDArray[np.int8]:
    if regimes.dtype == np.int8:
        return regimes
    unknown = np.isnan(regimes)
    return (np.where(unknown, UNLABELLED, regimes) if unknown.any() else regimes).astype(np.int8)


def acted_on(market: Market, regimes: NDArray[Any]) -> NDArray[np.int8]:
    """For each close, the latest regime that its decision could rest on."""
    return market.delayed(label_codes(regimes), UNLABELLED)


def regime_figures(tallies: Tallies, year: float) -> list[dict[str, Any]]:
    """Return the figures of each regime from the `regime_tallies` of one account."""
    return [{"regime": name, **_figures(tally, year)} for name, tally in tallies.items()]


def pooled_figures(
    tallies: Tallies, profits: Mapping[str, float], year: float
) -> list[dict[str, Any]]:
    """Return the figures of each regime from several markets' tallies, which have been added up.

    The markets' returns cannot be chained, and an interval would take their bars for independent,
    so both are left out. A profit that no bar's label earned gets a regime without bars.
    """
    no_bars = {name: [0.0] * _WIDTH for name, pnl in profits.items() if pnl and name not in tallies}
    return [
        {"regime": name, **_figures(list(map(float, tally)), year, has_interval=False)}
        | {"pnl": profits.get(name, 0.0), "market_return": math.nan}
        for name, tally in {**tallies, **no_bars}.items()
    ]


def profits_by_regime(account: Account, regimes: NDArray[Any], names: Mapping[int, str]) -> Profits:
    """Return what each regime earned up to each close, and which regime that close belongs to."""
    equity = account.equity
    by_day = acted_on(account.market, regimes)[: len(equity) - 1]
    by_night = np.append(by_day[0], by_day[:-1])
    days = equity[1:] - account.at_open
    nights = account.at_open - equity[:-1]
    if (by_day == UNLABELLED).any():
        names = {**names, UNLABELLED: UNLABELLED_NAME}
    amounts: dict[str, Floats] = {}
    owners = np.zeros(len(equity), np.int8)
    for code, name in names.items():
        if (is_own_day := by_day == code).any():
            owners[1:][is_own_day] = len(amounts)
            amounts[name] = np.append(0.0, days * is_own_day + nights * (by_night == code))
    owners[0] = owners[1]
    return Profits(amounts, owners)


def regime_tallies(
    account: Account, regimes: NDArray[Any], names: Mapping[int, str], quickly: bool
) -> Tallies:
    """A decision at one close owns the stretch from the next open to the one after."""
    market, count = account.market, len(account.equity) - 1
    offered = market.on_offer[:count, 0].copy()
    offered[-1] = market.closes[count, 0] / market.opens[count, 0] - 1  # Ruin may end it early.
    if market.own_times is not None:  # Before its first price, or after its last, it offers none.
        rows = market.rows[:count, 0]
        offered[(rows < 0) | (rows == len(market.data.bars) - 1)] = np.nan
    values = np.append(account.at_open, account.equity[-1])
    labels = acted_on(market, regimes)[:count]
    columns = labels, values, offered, market.cash_returns, account.is_invested
    tallies: Any = np.zeros((max(*names, UNLABELLED) - BEAR + 1, _WIDTH))
    tallies[:, _GROWTH] = 1.0
    if quickly or count > _WORTH_COMPILING:
        _tally(*columns, tallies)
        tallies = tallies.tolist()
    else:
        _tally.__wrapped__(*(one.tolist() for one in columns), tallies := tallies.tolist())  # type: ignore[attr-defined]
    tallies[labels[0] - BEAR][_PNL] += float(values[0] - account.equity[0])  # The first interest.
    if tallies[UNLABELLED - BEAR][_BARS]:
        names = {**names, UNLABELLED: UNLABELLED_NAME}
    return {name: tallies[code - BEAR] for code, name in names.items()}


@entry_point
def _tally(
    labels: Any, values: Any, offered: Any, cash: Any, is_invested: Any, tallies: Any
) -> None:
    for bar in range(len(labels)):
        tally, before = tallies[labels[bar] - BEAR], values[bar]
        own = values[bar + 1] / before - 1 if before > 0 else 0.0
        rate = cash[bar + 1] if bar + 1 < len(labels) else 0.0
        tally[_BARS] += 1
        tally[_SPELLS] += bar == 0 or labels[bar] != labels[bar - 1]
        tally[_HELD] += is_invested[bar + 1]
        tally[_PNL] += values[bar + 1] - before
        is_priced = not math.isnan(offered[bar])
        earned, excess = (offered[bar], offered[bar] - rate) if is_priced else (0.0, 0.0)
        tally[_PRICED] += is_priced
        tally[_GROWTH] *= 1 + earned
        for column, value in (
            (_MARKET, earned),
            (_MARKET_EXCESS, excess),
            (_OWN, own),
            (_OWN_EXCESS, own - rate),
        ):
            tally[column] += value
            tally[column + 1] += value * value


def _figures(tally: list[float], year: float, has_interval: bool = True) -> dict[str, float]:
    bars, spells, priced = (int(tally[one]) for one in (_BARS, _SPELLS, _PRICED))
    nan = math.nan

    def yearly(column: int) -> tuple[float, float]:
        """The mean and the deviation."""
        count = priced if column in (_MARKET, _MARKET_EXCESS) else bars
        mean, square = (tally[column] / count, tally[column + 1] / count) if count else (nan, nan)
        variance = square - mean**2
        if variance <= _ROUNDING * square + _ROUNDING**2:
            variance = 0.0
        return mean * year, math.sqrt(variance * count / (count - 1) * year) if count > 1 else nan

    figures = {
        "bars": bars,
        "spells": spells,
        "pnl": tally[_PNL],
        "market_return": tally[_GROWTH] - 1 if priced else nan,
        "mean_spell": bars / spells if bars else nan,
    }
    for side, plain, excess in (
        ("market", _MARKET, _MARKET_EXCESS),
        ("strategy", _OWN, _OWN_EXCESS),
    ):
        figures[f"{side}_mean_return"], figures[f"{side}_volatility"] = yearly(plain)
        lead, spread = yearly(excess)
        # In cash, a strategy's only risk is the cost of getting there.
        is_defined = spread > 0 and (side == "market" or tally[_HELD])
        figures[f"{side}_sharpe"] = lead / spread if is_defined else nan
    mean, volatility = yearly(_MARKET)
    reach = nan
    if priced > 1 and has_interval:
        from scipy.special import stdtrit  # Slow to import.

        reach = float(stdtrit(priced - 1, 0.975)) * volatility * math.sqrt(year / priced)
    return figures | {
        "market_mean_return_low": mean - reach,
        "market_mean_return_high": mean + reach,
    }
