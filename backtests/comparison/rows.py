"""Working out rows, with either engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.account import Account
from driftrader.backtests.attribution import UNLABELLED, regime_figures
from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.market import Market
from driftrader.backtests.comparison.targets import decide
from driftrader.backtests.components import Components
from driftrader.backtests.engine import WindowBroker, lines_of, run_backtrader, targets_of
from driftrader.backtests.errors import BacktestError
from driftrader.data_feeds import PriceFeed
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import STRATEGIES


@dataclass(frozen=True)
class Row:
    """Each array has a value for each bar of the window. After ruin, equity and target are zero."""

    figures: dict[str, Any]
    equity: Floats
    targets: Floats
    regimes: NDArray[np.int8]  # Empty for a row that has none of its own.

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1


def by_ledger(market: Market, sharing_a_signal: list[Candidate]) -> list[Row]:
    signal = sharing_a_signal[0].signal
    lines = market.lines(signal) if signal else {}
    rows = []
    for one in sharing_a_signal:
        targets = decide(one.strategy, one.trading, lines, market.closes[market.first_bar :])
        rows.append(_row(market, market.ledger.trade(targets), targets, lines))
    return rows


def by_backtrader(market: Market, candidates: list[Candidate]) -> list[Row]:
    """The strategies themselves, event by event, as in `run`."""
    rows, bars = [], market.data.bars
    for one in candidates:
        components = Components(one.name, STRATEGIES[one.strategy], one.parameters)
        feeds, broker = [PriceFeed(dataname=market.data)], WindowBroker(**market.terms)
        done = run_backtrader(feeds, len(bars), market.first_bar, components, broker)
        if done.rejected:
            raise BacktestError(f"Backtrader rejected {len(done.rejected):,} of its orders.")
        table = lines_of(done.strategy.signal, bars) if one.signal else bars[[]]
        lines = {str(name): line.to_numpy()[market.first_bar :] for name, line in table.items()}
        rows.append(_row(market, done.account, targets_of(done.strategy, market.window), lines))
    return rows


ENGINES = {"ledger": by_ledger, "backtrader": by_backtrader}


def _row(market: Market, account: Account, targets: Floats, lines: Mapping[str, Floats]) -> Row:
    lived = len(account.equity)
    equity = np.pad(account.equity, (0, len(targets) - lived))
    regimes = lines.get("regime")
    if regimes is None:
        regimes = market.default_regimes
    window = market.window if lived == len(targets) else market.window.iloc[:lived]
    figures = {
        **market.measure(account),
        "trades": len(account.fills),
        "alarms": int(np.nansum(lines["drift"][:lived])) if lines else 0,
        "regimes": regime_figures(window, regimes[:lived], account),
        "ruined": bool(equity[-1] == 0),
    }
    own = np.nan_to_num(lines.get("regime", np.zeros(0)), nan=UNLABELLED).astype(np.int8)
    return Row(figures, equity, np.where(equity > 0, targets, 0.0), own)
